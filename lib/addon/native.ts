// The addon's signatures. Each mirrors a function in native/binding/.
import { availableParallelism } from 'node:os';
import { addon } from './load';

declare const kind: unique symbol;
type Handle<Kind extends string> = { readonly [kind]: Kind };

export type DirHandle = Handle<'dir'>;
export type CursorHandle = Handle<'cursor'>;
export type StopFlag = Handle<'stop flag'>;
export type ReadHandle = Handle<'file being read'>;
export type WriteHandle = Handle<'file being written'>;
export type BulkStatHandle = Handle<'bulk stat'>;
export type PatternsHandle = Handle<'patterns'>;
export type TraversalHandle = Handle<'traversal'>;

export type RawPath = string | Uint8Array;
export type RawBase = number | DirHandle | RawPath;
/** A bit mask: 1 for `dots`, 2 for `stat` and 4 for `resolveUnknown`. */
export type ListFlags = number;
/** A SortKey of native/posix/listing/sort.h, or the name of a locale. */
export type RawOrder = number | string;

type RawTime = [seconds: bigint, nanoseconds: number];
export type RawLimits = [threads: number, mostThreads: number, maxOpen: number];
export type RawScope = [
  base: RawBase,
  path: RawPath,
  prune: PatternsHandle | undefined,
  asks: boolean,
  sameFileSystem: boolean,
];
type RawWalkOptions = [
  minDepth: number,
  maxDepth: number,
  typeMask: number,
  match: PatternsHandle | undefined,
  follow: boolean,
  postOrder: boolean,
  stat: boolean,
  order: RawOrder,
  prunesByFunction: boolean,
];

/**
 * Either the joined names of the entries that are now in the window, or a cursor if the listing
 * needs more than one window.
 */
export type RawBatch = string | CursorHandle;

/** Part of a file that was read off-thread. `movePiece` copies its bytes out of native memory. */
export interface Piece {
  readonly bytes: Handle<'bytes'>;
  readonly length: number;
  /** The open file, for `readNext`. It is undefined if the file has ended. */
  readonly rest: ReadHandle | undefined;
  /** The size that fstat reported, or 0 if that is unknown. */
  readonly fileSize: number;
}

export type RawWriting = [flags: number, mode: number | undefined, atomic: boolean, syncs: boolean];
export type RawPiece = [bytes: Uint8Array, isLast: boolean];

/** What a native function returns in place of its result when it fails. */
export interface Failure {
  readonly errno: number;
  /** An index into `callNames`. */
  readonly call: number;
  /**
   * 1 or 2 if the call's first or second base could not be opened. 3 if the path leads out of a
   * confined base. Otherwise 0.
   */
  readonly base: number;
  /** If a failed atomic write has kept its new file, the hidden name of that file. */
  readonly kept?: string;
}

/**
 * A native operation. `now` runs it on this thread. `later` runs it on libuv's pool and then calls
 * `done`, unless it cannot start: then it returns a Failure.
 */
export interface Operation<Args extends unknown[], Raw> {
  now(...args: Args): Raw | Failure;
  later(done: (result: Raw | Failure, thrown: unknown) => void, ...args: Args): Failure | undefined;
}

/** An operation whose first two arguments are a base and a path. */
export type AtOperation<Args extends unknown[], Raw = undefined> = Operation<
  [base: RawBase, path: RawPath, ...Args],
  Raw
>;

/**
 * The typed arrays through which batches and stats come from the addon. Each array is a column, and
 * each entry is a row. The next native call overwrites them.
 */
export interface Window {
  /** Two numbers: how many rows are filled, and whether any row has a stat or an error. */
  header: Uint32Array;
  inos: BigUint64Array;
  /** For a Dir: the stream's position after this row. */
  positions: BigInt64Array;
  /** Where this row's name ends in the string of names; the next one starts there. */
  nameEnds: Uint32Array;
  types: Uint8Array;
  rawTypes: Uint8Array;
  /** The row's errno, or 0. `calls` and `bases` hold the other two fields of its Failure. */
  errors: Int32Array;
  calls: Uint8Array;
  bases: Uint8Array;
  /** For traversals; see Record in native/posix/system/batch.h. */
  roles: Uint8Array;
  parents: Uint32Array;
  slots: Uint32Array;
  /** Whether the row has a stat. The Stats constructor reads it from the next two columns. */
  hasStat: Uint8Array;
  statIds: BigUint64Array;
  statNumbers: Float64Array;
  /** For statManyAt, with `errors` and `inos`. See StatColumns. */
  devs: BigUint64Array;
  modes: Uint32Array;
  sizes: Float64Array;
  mtimesNs: BigInt64Array;
  ctimesNs: BigInt64Array;
  /** For statManyAt: each row's whole stat or failure, in a form that only `unpackStat` reads. */
  packedStats: Uint8Array;
}

type DirentType = 'UNKNOWN' | 'FIFO' | 'CHR' | 'DIR' | 'BLK' | 'REG' | 'LNK' | 'SOCK' | 'WHT';
type OtherConstant = 'AT_FDCWD' | 'UTIME_NOW' | 'UTIME_OMIT';

interface Addon {
  window: Window;
  constants: Record<`DT_${DirentType}` | OtherConstant, number>;
  callNames: string[];
  describeErrno(errno: number): string | Failure;
  decode(bytes: Uint8Array): string | Failure;
  /**
   * Frees a handle's native object now. Garbage collection would do it too, but that may take long,
   * and needs the event loop to turn.
   */
  release(handle: Handle<string>): void;
  setCores(count: number): void;
  /** A monotonic clock, in milliseconds, that fake timers do not affect. */
  now(): number;
  /** Calls `callback` once the event loop has turned, and again for as long as it returns true. */
  nextTurn(callback: () => boolean): undefined | Failure;
  makeStopFlag(): StopFlag | Failure;
  /** Returns false if the work has begun a change, so that the abort must wait for its outcome. */
  raiseStopFlag(flag: StopFlag): boolean;

  list: AtOperation<[flags: ListFlags, order: RawOrder, stop?: StopFlag], RawBatch>;
  advance(cursor: CursorHandle): string | undefined | Failure;
  openDir: AtOperation<[follow: boolean, flags: ListFlags, beneath: boolean], DirHandle>;
  adoptDir: Operation<[fd: number, flags: ListFlags, beneath: boolean], DirHandle>;
  readDir: Operation<[dir: DirHandle], string>;
  tellDir(dir: DirHandle): bigint | Failure;
  seekDir(dir: DirHandle, position: bigint): undefined | Failure;
  rewindDir(dir: DirHandle): undefined | Failure;
  dirFd(dir: DirHandle): number;
  isConfined(dir: DirHandle): boolean;

  realpath: AtOperation<[allowMissing: boolean], string>;
  /**
   * `flags` has 1 to follow a link, and 2 to allow a missing file. The result says whether the file
   * was found. If so, its stat is in row 0 of the window.
   */
  stat: AtOperation<[flags: number], boolean>;
  /** A batch of paths has at most one for each row of the window, and a NUL after each. */
  startStats(base: RawBase, follow: boolean, firstBatch: RawPath): BulkStatHandle | Failure;
  /** Fills the window with the rows of the batch that was given last, and starts on the next. */
  statSome: Operation<[BulkStatHandle, nextBatch: RawPath, StopFlag | undefined], undefined>;
  /** Takes one row of `packedStats`. Puts its stat in row 0 of the window, or returns its failure. */
  unpackStat(row: Uint8Array): true | Failure;
  readlink: AtOperation<[], string>;
  access: AtOperation<[mode: number]>;
  open: AtOperation<[flags: number, mode: number], number>;
  /** Like `open`, but the addon closes the fd if it is still open when this thread ends. */
  openForStream: Addon['open'];
  close: Operation<[fd: number], undefined>;

  /** Returns the content or, if the file is too large for a Buffer, its size. */
  readWhole(
    base: RawBase,
    path: RawPath,
    flags: number,
    allocate: (size: number) => Buffer,
  ): Buffer | number | Failure;
  readFirst: AtOperation<[flags: number, stop?: StopFlag], Buffer | Piece>;
  readNext: Operation<[file: ReadHandle], Piece>;
  movePiece(bytes: Piece['bytes'], into: Uint8Array): void;
  abandonRead: Operation<[file: ReadHandle], undefined>;
  writeFirst: AtOperation<
    [...RawWriting, StopFlag | undefined, ...RawPiece],
    WriteHandle | undefined
  >;
  writeNext: Operation<[WriteHandle, ...RawPiece], WriteHandle | undefined>;
  abandonWrite: Operation<[file: WriteHandle], undefined>;
  copyFile: AtOperation<[toBase: RawBase, to: RawPath, noReplace: boolean, stop?: StopFlag]>;

  mkdir: AtOperation<[mode: number, recursive: boolean]>;
  mkdtemp: AtOperation<[], string>;
  mknod: AtOperation<[mode: number, device: bigint]>;
  unlink: AtOperation<[]>;
  rmdir: AtOperation<[]>;
  removeFile: AtOperation<[force: boolean]>;
  rename: AtOperation<[toBase: RawBase, to: RawPath, noReplace: boolean, exchange: boolean]>;
  symlink: AtOperation<[target: RawPath]>;
  link: AtOperation<[toBase: RawBase, to: RawPath]>;
  chmod: AtOperation<[mode: number, follow: boolean]>;
  chown: AtOperation<[uid: number, gid: number, follow: boolean]>;
  utimes: AtOperation<[...atime: RawTime, ...mtime: RawTime, follow: boolean]>;

  compilePatterns(patterns: RawPath[], ignoreCase: boolean): PatternsHandle | Failure;
  matches(patterns: PatternsHandle, name: RawPath): boolean | Failure;
  startWalk(...args: [...RawLimits, ...RawScope, ...RawWalkOptions]): TraversalHandle | Failure;
  startUsage(...args: [...RawLimits, ...RawScope]): TraversalHandle | Failure;
  startRemoval(...args: [...RawLimits, RawBase, RawPath]): TraversalHandle | Failure;
  /**
   * Waits for the next batch and puts it in the window. Returns its joined names, or null at the
   * end.
   */
  take(traversal: TraversalHandle): string | null | Failure;
  /**
   * Like `take`, but it returns undefined instead of waiting. `wake` is then called when it is time
   * to poll again.
   */
  poll(traversal: TraversalHandle, wake: () => void): string | null | undefined | Failure;
  answer(traversal: TraversalHandle, pruned: Uint8Array): undefined | Failure;
  usage(traversal: TraversalHandle): Float64Array | Failure;
  /**
   * Stops and releases the traversal. Returns true if its threads are still closing its fds. `wake`
   * is then called when they have finished, or when the wait for them is given up.
   */
  stop(traversal: TraversalHandle, wake: () => void): boolean | Failure;
}

// The addon's exports are copied, because V8 keeps an object that was filled through Node-API in
// its slow dictionary form.
export const native: Addon = { ...(addon as Addon) };

/**
 * The number of processors, for both lib/ and the addon. Unlike the C++ library's count, Node's
 * takes CPU affinity and quotas into account.
 */
export const cores = availableParallelism();
native.setCores(cores);
