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
export type PatternsHandle = Handle<'patterns'>;
export type TraversalHandle = Handle<'traversal'>;

export type RawPath = string | Uint8Array;
export type RawBase = number | DirHandle | RawPath;
/** From the lowest bit: dots, stat, resolveUnknown. */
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
  asksWithStat: boolean,
  order: RawOrder,
];

/** The names of the entries now in the window, or a cursor over more than it holds. */
export type RawBatch = string | CursorHandle;

export interface Piece {
  readonly bytes: Handle<'bytes'>;
  readonly length: number;
  /** The file, unless it has ended. */
  readonly rest: ReadHandle | undefined;
  /** What the file reports, or 0. */
  readonly fileSize: number;
}

export type RawWriting = [flags: number, mode: number | undefined, atomic: boolean, flush: boolean];
export type RawPiece = [bytes: Uint8Array, isLast: boolean];

/** What a native function returns in place of its result. */
export interface Failure {
  readonly errno: number;
  /** An index into `callNames`. */
  readonly call: number;
  /** 1 or 2 if the call's first or second base could not be opened; 3 if the path leads out of one. */
  readonly base: number;
  /** The hidden name under which a failed atomic write has kept its new file, if it has. */
  readonly kept?: string;
}

export interface Operation<Args extends unknown[], Raw> {
  now(...args: Args): Raw | Failure;
  later(done: (result: Raw | Failure, thrown: unknown) => void, ...args: Args): Failure | undefined;
}

/** An operation whose first two arguments are a base and a path. */
export type AtOperation<Args extends unknown[], Raw = undefined> = Operation<
  [base: RawBase, path: RawPath, ...Args],
  Raw
>;

/** The columns through which batches and stats cross; a row is an entry. */
export interface Window {
  /** How many rows are shown, and whether any has a stat or an error. */
  header: Uint32Array;
  inos: BigUint64Array;
  /** Where a stream stands after this row. */
  positions: BigInt64Array;
  /** Where this row's name ends in the string of names; the next one starts there. */
  nameEnds: Uint32Array;
  types: Uint8Array;
  rawTypes: Uint8Array;
  /** An errno or 0, and the other two fields of its Failure. */
  errors: Int32Array;
  calls: Uint8Array;
  bases: Uint8Array;
  /** For traversals; see Record in native/posix/system/batch.h. */
  roles: Uint8Array;
  parents: Uint32Array;
  slots: Uint32Array;
  /** Whether the row has a stat, which the Stats constructor reads from the next two. */
  hasStat: Uint8Array;
  statIds: BigUint64Array;
  statNumbers: Float64Array;
}

type DirentType = 'UNKNOWN' | 'FIFO' | 'CHR' | 'DIR' | 'BLK' | 'REG' | 'LNK' | 'SOCK' | 'WHT';
type OtherConstant = 'AT_FDCWD' | 'UTIME_NOW' | 'UTIME_OMIT';

interface Addon {
  window: Window;
  constants: Record<`DT_${DirentType}` | OtherConstant, number>;
  callNames: string[];
  describeErrno(errno: number): string | Failure;
  decode(bytes: Uint8Array): string | Failure;
  /** Frees what a handle holds. Collection may be far off, and needs the event loop to turn. */
  release(handle: Handle<string>): void;
  setCores(count: number): void;
  /** Milliseconds that fake timers cannot touch. */
  now(): number;
  /** Calls back once the event loop has turned, and again for as long as that returns true. */
  nextTurn(callback: () => boolean): undefined | Failure;
  makeStopFlag(): StopFlag | Failure;
  /** False if the work has begun a change, and its outcome is to be waited for. */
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
  /** From the lowest bit: follow, may be missing. The result says whether it was found. */
  stat: AtOperation<[flags: number], boolean>;
  readlink: AtOperation<[], string>;
  access: AtOperation<[mode: number]>;
  open: AtOperation<[flags: number, mode: number], number>;
  /** The same, but the fd is closed when this thread ends. */
  openForStream: Addon['open'];
  close: Operation<[fd: number], undefined>;

  /** A number is the size of a file that is too large. */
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
  /** The names of the next batch, or null at the end. */
  take(traversal: TraversalHandle): string | null | Failure;
  /** The same without waiting: after undefined, `ring` is called when it is time to poll again. */
  poll(traversal: TraversalHandle, ring: () => void): string | null | undefined | Failure;
  answer(traversal: TraversalHandle, pruned: Uint8Array): undefined | Failure;
  usage(traversal: TraversalHandle): Float64Array | Failure;
  /** Releases it. True if it is still closing: then `ring` is called when it has closed, or is left behind. */
  stop(traversal: TraversalHandle, ring: () => void): boolean | Failure;
}

// Copied, because V8 keeps an object filled through Node-API in its slow dictionary form.
export const native: Addon = { ...(addon as Addon) };

/** The one count of processors. Unlike the C++ library's, it heeds pinning and quotas. */
export const cores = availableParallelism();
native.setCores(cores);
