// The (base, path) pair that nearly every call takes.

import { fromBytes } from '../addon/bytes';
import type { Target } from '../addon/call';
import { AT_FDCWD } from '../addon/constants';
import type { RawBase } from '../addon/native';
import { invalidType, invalidValue } from '../checks/misuse';
import { checkFd } from '../checks/values';
import { type Dir, fullPathOf, handleOf } from '../entries/dir';
import { checkPath, isPath, isUsualPath, type Path, rawPath } from './paths';

/**
 * The directory that a relative path starts from: a `Dir`, an fd or `AT_FDCWD`, a `FileHandle`,
 * or a path. An fd is borrowed: it is never closed and its read position never moves.
 */
export type Base = Dir<string | Buffer> | number | { readonly fd: number } | Path;

function checkBaseFd(fd: unknown, name: string): number {
  return fd === AT_FDCWD ? AT_FDCWD : checkFd(fd, name);
}

function checkBase(base: unknown, name: string): RawBase {
  if (typeof base === 'number') return checkBaseFd(base, name);
  if (isUsualPath(base)) return base;
  const isObject = typeof base === 'object' && base !== null;
  const handle = isObject ? handleOf(base) : undefined;
  if (handle) return handle;
  if (isPath(base)) return rawPath(checkPath(base, name));
  if (!isObject || !('fd' in base)) {
    throw invalidType(name, 'a Dir, a file descriptor, a FileHandle or a path', base);
  }
  // This is a Proxy of a confined Dir, or one from another copy of this package. Using its bare fd
  // would silently drop the confinement.
  if ('beneath' in base && base.beneath === true) {
    throw invalidType(name, 'a Dir from this copy of posix-dirent, since it is confined', base);
  }
  return checkBaseFd(base.fd, `${name}.fd`);
}

function pathOfBase(base: unknown, raw: RawBase): string | undefined {
  if (typeof raw === 'number') return undefined;
  if (typeof raw === 'string') return raw;
  return ArrayBuffer.isView(raw) ? fromBytes(raw) : fullPathOf(base as Dir);
}

/** Validates a base and a path. The two names are those that an error gives to the arguments. */
export function checkTarget(
  base: unknown,
  path: unknown,
  baseName = 'base',
  pathName = 'path',
): Target {
  const rawBase = checkBase(base, baseName);
  const basePath = pathOfBase(base, rawBase);
  if (isUsualPath(path)) return { base: rawBase, raw: path, path, basePath, owner: base };
  const text = checkPath(path, pathName);
  return { base: rawBase, raw: rawPath(text), path: text, basePath, owner: base };
}

const NOT_A_PATH =
  'an object, not a path; for a path from a base, use readdirAt or opendirAt, or walkAt or diskUsageAt';

/**
 * Validates the `dir` argument of a call such as `readdir(dir, options)`, and returns a target for
 * that directory itself. It also catches the mistake of passing a path in place of `options`.
 */
export function checkDirectory(
  dir: unknown,
  name: string,
  options: unknown,
  takesEncoding = true,
): Target {
  const isText = typeof options === 'string';
  if (isText ? options !== 'buffer' && !Buffer.isEncoding(options) : options && isPath(options)) {
    if (isText && !takesEncoding) throw invalidType('options', NOT_A_PATH, options);
    throw invalidValue(
      'options',
      `must be ${takesEncoding ? 'an encoding or ' : ''}${NOT_A_PATH}`,
      options,
    );
  }
  return isPath(dir) ? checkTarget(AT_FDCWD, dir, name, name) : checkTarget(dir, '.', name);
}

/** The two targets of a rename or a link. */
export function checkTargets(
  fromBase: unknown,
  from: unknown,
  toBase: unknown,
  to: unknown,
): [Target, Target] {
  return [checkTarget(fromBase, from, 'fromBase', 'from'), checkTarget(toBase, to, 'toBase', 'to')];
}
