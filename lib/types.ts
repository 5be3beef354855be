import type { Dir } from './dir';
import type { WalkEntry } from './walk-entry';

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
  /** Aborting throws an `AbortError`. A synchronous listing looks at it once, before it starts. */
  signal?: AbortSignal | undefined;
}

export type ColumnOptions = Pick<ListOptions, 'dots' | 'sort' | 'signal'>;

export interface DirOptions<E extends Encoding = Encoding>
  extends Omit<ListOptions<E>, 'sort' | 'signal'> {
  /**
   * Confine every call that has this Dir as its base: a path that leads out of it is `EXDEV`.
   * Default `false`, but a Dir opened from a confined one is always confined, to itself.
   */
  beneath?: boolean | undefined;
}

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

/** Limits on a traversal. They change its speed, never its result. */
export interface TraversalOptions {
  /**
   * An upper limit, from 1 to 64. Default: the available cores, but at most 8, while the file system
   * answers at once, and up to 32 while it makes them wait.
   */
  threads?: number | undefined;
  /** How many directory fds may be held at once; at least 4. Default 64. */
  maxOpen?: number | undefined;
  /** Aborting stops the threads, closes every fd, and throws an `AbortError`. */
  signal?: AbortSignal | undefined;
}

export interface DiskUsageOptions<E extends Encoding = 'utf8'> extends TraversalOptions {
  /**
   * Directories that are neither reported nor opened: name patterns, as for `match`, or a function
   * that returns `true` for them.
   */
  prune?: string | readonly string[] | ((dir: WalkEntry<Encoded<E>>) => boolean) | undefined;
  /** Do not enter a directory on another device than the root. Default `false`. */
  sameFileSystem?: boolean | undefined;
  /** Report each error here and go on. Without it, the first error is thrown. */
  onError?: ((error: SystemError) => void) | undefined;
}

export interface WalkOptions<E extends Encoding = 'utf8'>
  extends DiskUsageOptions<E>,
    EncodingOptions<E> {
  /** Report nothing shallower. The root's children are at depth 1. Default 0. */
  minDepth?: number | undefined;
  /** Go no deeper; 0 lists nothing. Default `Infinity`. */
  maxDepth?: number | undefined;
  /** Report only these `DT_*` types. Directories are entered regardless. */
  types?: readonly number[] | undefined;
  /** Report only names that match one of these patterns, as `find -name` does. */
  match?: string | readonly string[] | undefined;
  /** Descend through links, and describe their targets. Default `false`. */
  follow?: boolean | undefined;
  /** Report a directory after its contents, not before them. Default `false`. */
  postOrder?: boolean | undefined;
  /** Go depth first, with siblings in this order, the same on every run. */
  sort?: ListOptions['sort'];
  /** Fill `entry.stat`. Default `false`. */
  stat?: boolean | undefined;
}

export interface DiskUsage {
  /** Everything that is not a directory, with hard links to one file counted once. */
  files: number;
  /** The root included. */
  directories: number;
  /** The sum of `stat.size`, directories' own included. */
  apparentBytes: number;
  /** What `du -sB1` prints. */
  allocatedBytes: number;
}

export interface MkdirOptions {
  /** Before the umask. Default `0o777`. */
  mode?: number | string | undefined;
  /** Make missing parents too, and accept a directory that exists. Default `false`. */
  recursive?: boolean | undefined;
}

/** Each is atomic, or `ENOTSUP` or `EINVAL` where the system or file system cannot do it. */
export interface RenameOptions {
  /** Fail with `EEXIST` rather than replace the destination. Default `false`. */
  noReplace?: boolean | undefined;
  /** Swap the two entries, which must both exist. Default `false`. */
  exchange?: boolean | undefined;
}

export interface RemoveOptions extends TraversalOptions {
  /** Remove a directory and all in it. Without this, a directory is `EISDIR`. Default `false`. */
  recursive?: boolean | undefined;
  /** A missing target is a success. No other error is hidden. Default `false`. */
  force?: boolean | undefined;
}

/** A `Date`, seconds since 1970, or nanoseconds since 1970 as a bigint. */
export type Time = Date | number | bigint;
