import { inspect } from 'node:util';
import { toBytes } from '../addon/bytes';
import { type Call, runLater, runNow, type Target } from '../addon/call';
import { AT_FDCWD } from '../addon/constants';
import { type Activity, MAX_BASE_LENGTH, orThrow } from '../addon/errors';
import { type DirHandle, native } from '../addon/native';
import { busy, closed, invalidType, outOfRange } from '../checks/misuse';
import { checkSurplus } from '../checks/options';
import { type Dirent, joinPath } from './dirent';
import { type AnyDirent, type Parent, readDirents, rowCount } from './window';

const POSITION_MAX = 2n ** 63n - 1n;

/** @internal The handle of `value`, if it is a Dir. Throws if that Dir is closed. */
export let handleOf: (value: object) => DirHandle | undefined;

/**
 * @internal The path that a Dir was opened by, joined to those of the bases that it came from.
 * Errors show it as `base`. It is undefined if it is unknown or too long.
 */
export let fullPathOf: (dir: Dir) => string | undefined;

/** The target's path joined to that of its base, or undefined if the base's is unknown. */
function joinToBase({ base, basePath, path }: Target): string | undefined {
  if (base === AT_FDCWD || path.startsWith('/')) return path;
  // On its own, `path` would read as a path from the working directory, which it is not.
  if (basePath === undefined) return undefined;
  return path === '.' ? basePath : joinPath(basePath, path);
}

/**
 * An open directory: a stream of entries, and a base for other calls.
 *
 * Iterating does not close it. It is closed by `close()`, by `using`, when it is
 * garbage-collected, and when its worker ends.
 */
export class Dir<
  Name extends string | Buffer = string,
  Entry extends Dirent<string | Buffer> = Dirent<Name>,
> implements Iterable<Entry>, AsyncIterable<Entry>
{
  #handle: DirHandle | undefined;
  readonly #fd: number;
  readonly #beneath: boolean;
  readonly #path: string;
  readonly #basePath: string | undefined;
  readonly #fullPath: string | undefined;
  readonly #parent: Parent;

  // The current batch. `#positions` holds the stream's position after each entry, and `#start` its
  // position before the first. `#index` is the entry that `read()` returns next.
  #entries: AnyDirent[] = [];
  #positions: BigInt64Array | undefined;
  #start: bigint;
  #index = 0;
  /** The asynchronous read in progress, if any. It resolves to whether it found any entries. */
  #reading: Promise<boolean> | undefined;

  static {
    handleOf = (value) => (#handle in value ? (value as Dir).#checkOpen() : undefined);
    fullPathOf = (dir) => dir.#fullPath;
  }

  /** @internal `target` is absent for a Dir that is made from an fd, by `fdopendir`. */
  constructor(handle: DirHandle, buffers: boolean, target?: Target) {
    const { path = '.', basePath } = target ?? {};
    const fullPath = target && joinToBase(target);
    // A program can go from Dir to Dir for ever. Dropping a path that is too long to be shown
    // keeps the cost of each step constant.
    this.#fullPath = fullPath && fullPath.length <= MAX_BASE_LENGTH ? fullPath : undefined;
    this.#basePath = basePath;
    this.#fd = native.dirFd(handle);
    this.#beneath = native.isConfined(handle);
    this.#handle = handle;
    this.#path = path;
    this.#parent = buffers ? toBytes(path) : path;
    this.#start = orThrow(native.tellDir(handle), this.#activity('telldir'));
  }

  /** The file descriptor. It belongs to this Dir: do not close it. */
  get fd(): number {
    this.#checkOpen();
    return this.#fd;
  }

  /** The directory as it was named when it was opened; `'.'` for a handle or an fd. */
  get path(): string {
    return this.#path;
  }

  /** Whether every call with this Dir as its base stays inside it. Its bare `fd` never does. */
  get beneath(): boolean {
    return this.#beneath;
  }

  /** The next entry, or `null` at the end. */
  read(): Entry | null {
    checkSurplus(arguments, 0);
    this.#checkIdle();
    if (this.#index === this.#entries.length) runNow(this.#readAhead());
    return this.#take();
  }

  /** `read`, by its name in `node:fs`. */
  readSync(): Entry | null {
    checkSurplus(arguments, 0);
    return this.read();
  }

  /** The position of the entry that `read()` returns next, for `seek()`. */
  tell(): bigint {
    this.#checkOpen();
    return this.#positions && this.#index > 0 ? this.#positions[this.#index - 1] : this.#start;
  }

  /** Goes to a position that `tell()` gave for this Dir. */
  seek(position: bigint): void {
    const handle = this.#checkIdle();
    if (typeof position !== 'bigint') throw invalidType('position', 'of type bigint', position);
    if (position < 0n || position > POSITION_MAX) {
      throw outOfRange('position', `>= 0n && <= ${POSITION_MAX}n`, position);
    }
    orThrow(native.seekDir(handle, position), this.#activity('seekdir'));
    this.#restartAt(position);
  }

  /** Starts again, seeing the directory as it is now. */
  rewind(): void {
    const handle = this.#checkIdle();
    const activity = this.#activity('rewinddir');
    orThrow(native.rewindDir(handle), activity);
    this.#restartAt(orThrow(native.tellDir(handle), activity));
  }

  /** Releases the fd. A second `close()` does nothing; any other use is `ERR_DIR_CLOSED`. */
  close(): void {
    checkSurplus(arguments, 0);
    if (this.#handle) native.release(this.#handle);
    this.#handle = undefined;
    this.#restartAt(0n);
  }

  /** `close`, by its name in `node:fs`. */
  closeSync(): void {
    checkSurplus(arguments, 0);
    this.close();
  }

  /** The entries from the current position on. */
  *[Symbol.iterator](): IterableIterator<Entry> {
    for (let entry = this.read(); entry !== null; entry = this.read()) yield entry;
  }

  /** The same, read off the event loop. */
  async *[Symbol.asyncIterator](): AsyncIterableIterator<Entry> {
    for (let more = true; more; ) {
      this.#checkOpen();
      const entry = this.#take();
      if (entry !== null) yield entry;
      else more = await this.#readAheadLater();
    }
  }

  [Symbol.dispose](): void {
    this.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }

  /** @internal */
  [inspect.custom](): string {
    const state = this.#handle ? `fd: ${this.#fd}` : 'closed';
    return `Dir { ${inspect(this.#path)}, ${state} }`;
  }

  #activity(syscall: string): Activity {
    return { syscall, path: this.#path, basePath: this.#basePath };
  }

  /** Returns the handle, or throws if this Dir is closed. */
  #checkOpen(): DirHandle {
    if (this.#handle === undefined) throw closed('Directory handle was closed');
    return this.#handle;
  }

  /** Like `#checkOpen`, but it also throws while an asynchronous read is in progress. */
  #checkIdle(): DirHandle {
    const handle = this.#checkOpen();
    if (this.#reading) throw busy();
    return handle;
  }

  #take(): Entry | null {
    if (this.#index === this.#entries.length) return null;
    return this.#entries[this.#index++] as Entry;
  }

  #restartAt(position: bigint): void {
    this.#entries = [];
    this.#positions = undefined;
    this.#start = position;
    this.#index = 0;
  }

  /** Reads the next batch off-thread. Iterators that run concurrently share one such read. */
  #readAheadLater(): Promise<boolean> {
    this.#reading ??= runLater(this.#readAhead()).finally(() => {
      this.#reading = undefined;
    });
    return this.#reading;
  }

  #readAhead(): Call<[DirHandle], string, boolean> {
    return {
      operation: native.readDir,
      args: [this.#checkOpen()],
      syscall: 'readdir',
      path: this.#path,
      basePath: this.#basePath,
      finish: (names) => {
        this.#restartAt(this.tell());
        this.#positions = native.window.positions.slice(0, rowCount());
        this.#entries = readDirents(names, this.#parent, this.#basePath);
        return this.#entries.length > 0;
      },
    };
  }
}
