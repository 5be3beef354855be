import type { Dir } from './dir';

/** A path: a string, in which U+DC80 to U+DCFF stand for raw bytes; bytes; or a `file:` URL. */
export type Path = string | Uint8Array | URL;

/**
 * The directory that a relative path starts from: a `Dir`, an fd or `AT_FDCWD`, a `FileHandle`,
 * or a path. An fd is borrowed: it is never closed and its read position never moves.
 */
export type Base = Dir<string | Buffer> | number | { readonly fd: number } | Path;

/** How names and paths are returned. Both ways are lossless. */
export type Encoding = 'utf8' | 'buffer';

/** The type of a name or path in the encoding `E`. */
export type Encoded<E extends Encoding> = E extends 'buffer' ? Buffer : string;

export interface EncodingOptions<E extends Encoding = Encoding> {
  /** Return names and paths as strings or as Buffers. Default `'utf8'`. */
  encoding?: E | undefined;
}

export interface ListOptions<E extends Encoding = Encoding> extends EncodingOptions<E> {
  /** Include `.` and `..`. Default `false`. */
  dots?: boolean | undefined;
  /**
   * `'name'` is by bytes, the order of `fs.readdirSync`; `'locale'` is the order of `ls` under the
   * same `LC_ALL`, `LC_COLLATE` and `LANG`. Default: the file system's order.
   */
  sort?: 'name' | 'inode' | 'locale' | undefined;
  /** Fill `entry.stat`, without following links. Default `false`. */
  stat?: boolean | undefined;
  /** Find the type of `DT_UNKNOWN` entries with `fstatat`. Default `true`. */
  resolveUnknown?: boolean | undefined;
  /** Changes nothing; accepted so that calls to `fs.readdirSync` carry over. */
  withFileTypes?: true | undefined;
}

export type ColumnOptions = Pick<ListOptions, 'dots' | 'sort'>;

export interface DirOptions<E extends Encoding = Encoding> extends Omit<ListOptions<E>, 'sort'> {}

export interface FollowOptions {
  /** Follow a link in the last name. Default `true`. */
  follow?: boolean | undefined;
}

export interface RealpathOptions<E extends Encoding = Encoding> extends EncodingOptions<E> {
  /** Tolerate `ENOENT`: append what does not exist yet to what does. Default `false`. */
  allowMissing?: boolean | undefined;
}

/** A failed system call, in the shape that `node:fs` gives it. */
export interface SystemError extends Error {
  /** Such as `'ENOENT'`. */
  code: string;
  /** Negative, as in Node. */
  errno: number;
  syscall: string;
  path?: string;
  dest?: string;
}
