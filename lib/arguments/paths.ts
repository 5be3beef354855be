// Path arguments. Inside lib/, a path is always a string. Bytes that are not valid UTF-8 are kept
// in it as lone surrogates.
import { fileURLToPath } from 'node:url';
import { isUint8Array } from 'node:util/types';
import { checkSurrogates, fromBytes, toBytes } from '../addon/bytes';
import type { RawPath } from '../addon/native';
import { invalidType, invalidValue } from '../checks/misuse';

/** A path: a string, in which U+DC80 to U+DCFF stand for raw bytes; bytes; or a `file:` URL. */
export type Path = string | Uint8Array | URL;

/**
 * Like Node, this recognises a URL by its shape, so one from another realm or a polyfill works too.
 */
function isUrl(value: unknown): value is URL {
  const url = value as Partial<URL> | null | undefined;
  return typeof url?.href === 'string' && typeof url.protocol === 'string' && !('path' in url);
}

export function isPath(value: unknown): boolean {
  return typeof value === 'string' || isUint8Array(value) || isUrl(value);
}

const UNUSUAL = /[\0\ud800-\udfff]/;

/** Whether `value` is a path that needs neither `checkPath` nor `rawPath`, as nearly all are. */
export function isUsualPath(value: unknown): value is string {
  return typeof value === 'string' && !UNUSUAL.test(value);
}

export function checkPath(value: unknown, name: string): string {
  const path = typeof value === 'string' ? value : textOf(value, name);
  if (path.includes('\0')) throw invalidValue(name, 'must not contain null bytes', path);
  checkSurrogates(path, name);
  return path;
}

/** The form in which the addon takes a checked path. */
export function rawPath(path: string): RawPath {
  return path.isWellFormed() ? path : toBytes(path);
}

function textOf(value: unknown, name: string): string {
  if (isUint8Array(value)) return fromBytes(value);
  if (isUrl(value)) return pathOfUrl(new URL(value.href));
  throw invalidType(name, 'a string, Buffer, Uint8Array or URL', value);
}

function pathOfUrl(url: URL): string {
  try {
    return fileURLToPath(url);
  } catch (error) {
    if ((error as Error).name !== 'URIError') throw error;
    // The URL is valid, but its percent-escapes are not UTF-8. They are decoded as raw bytes.
    const byte = (_: string, hex: string) => String.fromCharCode(Number.parseInt(hex, 16));
    return fromBytes(Buffer.from(url.pathname.replace(/%([\da-f]{2})/gi, byte), 'latin1'));
  }
}
