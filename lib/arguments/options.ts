// Checks of option objects, and of the options that several calls share.

import type { ListFlags, RawOrder } from '../addon/native';
import { invalidType, invalidValue } from '../checks/misuse';
import { checkBoolean, checkChoice } from '../checks/values';

/** How names and paths are returned. Both ways are lossless. */
export type Encoding = 'utf8' | 'buffer';

/** The type of a name or path in the encoding `E`. */
export type Encoded<E extends Encoding> = E extends 'buffer' ? Buffer : string;

export interface EncodingOptions<E extends Encoding = Encoding> {
  /** Return names and paths as strings or as Buffers. Default `'utf8'`. */
  encoding?: E | undefined;
}

export interface FollowOptions {
  /** Follow a link in the last name. Default `true`. */
  follow?: boolean | undefined;
}

export type Options<Key extends string> = { readonly [K in Key]?: unknown };

const NONE = Object.freeze({});
const SORTS = ['name', 'inode', 'locale'] as const;
const ENCODINGS = ['utf8', 'buffer'] as const;

/** Refuses options other than `known`. */
export function checkOptions<Key extends string>(
  options: unknown,
  known: readonly Key[],
): Options<Key> {
  if (options === undefined || options === null) return NONE;
  if (typeof options !== 'object' || Array.isArray(options)) {
    throw invalidType('options', 'of type object', options);
  }
  for (const key in options) {
    if (known.includes(key as Key)) continue;
    const value = (options as Options<string>)[key];
    if (value === undefined || (key === 'withFileTypes' && value === true)) continue;
    throw invalidValue(`options.${key}`, whyRefused(key, known), value);
  }
  return options;
}

function whyRefused(key: string, known: readonly string[]): string {
  if (key === 'withFileTypes') return 'can only be true: entries always have their types';
  if (key === 'recursive') return 'is not an option here; to list a whole tree, use walk()';
  return `is not an option here; the options are ${known.join(', ')}`;
}

export function wantsBuffers(options: Options<'encoding'>): boolean {
  return checkChoice(options.encoding, 'options.encoding', ENCODINGS) === 'buffer';
}

export function wantsFollow(options: Options<'follow'>): boolean {
  return checkBoolean(options.follow, 'options.follow', true);
}

/** Packed, since each argument of a native call costs as much as decoding an entry. */
export function listFlags(options: Options<'dots' | 'stat' | 'resolveUnknown'>): ListFlags {
  return (
    (checkBoolean(options.dots, 'options.dots', false) ? 1 : 0) |
    (checkBoolean(options.stat, 'options.stat', false) ? 2 : 0) |
    (checkBoolean(options.resolveUnknown, 'options.resolveUnknown', true) ? 4 : 0)
  );
}

export function order(options: Options<'sort'>): RawOrder {
  const sort = checkChoice(options.sort, 'options.sort', SORTS);
  if (sort !== 'locale') return sort === undefined ? 0 : SORTS.indexOf(sort) + 1;
  // From process.env, not getenv, so that a worker's own environment counts.
  const { LC_ALL, LC_COLLATE, LANG } = process.env;
  return LC_ALL || LC_COLLATE || LANG || 'C';
}
