// The options that several calls share.

import type { ListFlags, RawOrder } from '../addon/native';
import type { Options } from '../checks/options';
import { checkBoolean, checkChoice } from '../checks/values';

/** How names and paths are returned. Both ways are lossless. */
export type Encoding = 'utf8' | 'buffer';

/** An `Encoding`, or another way to spell one. */
export type Spelling = Encoding | 'utf-8';

// `never` is handled because the compiler infers it for `E` when an options object that has no
// `encoding` is matched against `${E}`.
/** The type of a name or path in the encoding `E`. */
export type Encoded<E extends Spelling> = [E] extends [never]
  ? string
  : E extends 'buffer'
    ? Buffer
    : string;

export interface EncodingOptions<E extends Spelling = Encoding> {
  /** Return names and paths as strings or as Buffers. Default `'utf8'`. */
  encoding?: E | undefined;
}

/**
 * Has the compiler infer `Stat` from the `stat` option, for `WithStat`. It comes out as `true` only
 * if the option is certain to be there and to be `true`.
 */
export type StatOption<Stat> = { stat: Stat } | { stat?: boolean | undefined };

export interface FollowOptions {
  /** Follow a link in the last name. Default `true`. */
  follow?: boolean | undefined;
}

const SORTS = ['name', 'inode', 'locale'] as const;
const ENCODINGS = ['utf8', 'buffer'] as const;

export function wantsBuffers({ encoding }: Options<'encoding'>): boolean {
  if (encoding === undefined || encoding === null) return false;
  if (typeof encoding === 'string' && /^utf-?8$/i.test(encoding)) return false;
  return checkChoice(encoding, 'options.encoding', ENCODINGS) === 'buffer';
}

export function wantsFollow(options: Options<'follow'>): boolean {
  return checkBoolean(options.follow, 'options.follow', true);
}

/**
 * Packs three options into one number, because each argument of a native call costs as much as
 * decoding an entry.
 */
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
  // The name comes from process.env and not from getenv, so that a worker's own environment
  // applies.
  const { LC_ALL, LC_COLLATE, LANG } = process.env;
  return LC_ALL || LC_COLLATE || LANG || 'C';
}
