// Pulls a native traversal's batches, on this thread or as they arrive, and runs its callbacks.

import { orThrow, type SystemError, systemError } from '../addon/errors';
import { type Failure, native, type TraversalHandle } from '../addon/native';
import { listenWeakly } from '../addon/signals';
import { isSliceSpent, nextSlice } from '../addon/turns';
import { aborted, invalidReturn } from '../checks/misuse';
import { isThenable } from '../checks/values';
import { type AnyWalkEntry, type Origin, RecordReader, type Records } from './records';

export interface Callbacks {
  readonly prune?: ((dir: AnyWalkEntry) => unknown) | undefined;
  readonly match?: ((entry: AnyWalkEntry) => unknown) | undefined;
  readonly onError?: ((error: SystemError) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

type AtEnd = (handle: TraversalHandle) => void;

/**
 * Decodes the batch in the window. It reads all of it before it runs any of the caller's functions.
 */
type Decode<T> = (handle: TraversalHandle, names: string) => T[];

/**
 * Lets native code settle a promise. The addon keeps `wake` alive while it waits, so `wake` must
 * not refer to the traversal. Otherwise a walk that was abandoned could never be garbage-collected.
 */
class Waker {
  #wake: (() => void) | undefined;

  readonly wake = (): void => {
    this.#wake?.();
    this.#wake = undefined;
  };

  woken(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }
}

function ask(filter: (entry: AnyWalkEntry) => unknown, name: string, entry: AnyWalkEntry): boolean {
  const verdict = filter(entry);
  // A promise is truthy, and would say yes to everything in silence.
  if (isThenable(verdict)) throw invalidReturn('a boolean', name, verdict);
  return Boolean(verdict);
}

/** The JavaScript side of one native traversal. It can be read once. */
export class Traversal {
  #handle: TraversalHandle | undefined;
  readonly #origin: Origin;
  readonly #callbacks: Callbacks;
  readonly #records: RecordReader;
  readonly #waker = new Waker();
  /** Set if the threads had not stopped by the time that `close` returned. */
  #closing: Promise<void> | undefined;
  #stopListening: (() => void) | undefined;
  /** The failure that ends the traversal, once the entries before it have been yielded. */
  #failure: [Failure, string] | undefined;
  #complete = false;

  constructor(handle: TraversalHandle | Failure, origin: Origin, callbacks: Callbacks) {
    this.#handle = orThrow(handle, origin);
    this.#origin = origin;
    this.#callbacks = callbacks;
    this.#records = new RecordReader(origin, callbacks.onError === undefined);
  }

  get closed(): boolean {
    return this.#handle === undefined;
  }

  /** Whether it reached its end, rather than being closed on the way. */
  get complete(): boolean {
    return this.#complete;
  }

  /**
   * Stops the threads and closes every fd. If that takes more than a moment, it returns a promise,
   * which waits a little longer, though not for a system call that is stuck.
   */
  close(): Promise<void> | undefined {
    const handle = this.#handle;
    if (handle === undefined) return this.#closing;
    this.#handle = undefined;
    this.#waker.wake();
    if (native.stop(handle, this.#waker.wake) === true) this.#closing = this.#waker.woken();
    for (const patterns of this.#origin.patterns ?? []) if (patterns) native.release(patterns);
    this.#stopListening?.();
    return this.#closing;
  }

  /**
   * The entries, a batch at a time. `atEnd` runs after the last, before the native side is gone.
   */
  batches(atEnd?: AtEnd): Generator<AnyWalkEntry[], void> {
    return this.#pull((handle, names) => this.#entries(handle, names), atEnd);
  }

  batchesLater(atEnd?: AtEnd): AsyncGenerator<AnyWalkEntry[], void> {
    return this.#pullLater((handle, names) => this.#entries(handle, names), atEnd);
  }

  /** The same as `batches`, with paths in place of entries. */
  paths(): Generator<(string | Buffer)[], void> {
    return this.#pull((handle, names) => this.#paths(handle, names));
  }

  pathsLater(): AsyncGenerator<(string | Buffer)[], void> {
    return this.#pullLater((handle, names) => this.#paths(handle, names));
  }

  *#pull<T>(decode: Decode<T>, atEnd?: AtEnd): Generator<T[], void> {
    try {
      for (let handle = this.#begin(); handle; handle = this.#proceed()) {
        const names = orThrow(native.take(handle), this.#origin);
        if (names === null) return this.#end(handle, atEnd);
        const batch = decode(handle, names);
        if (batch.length > 0 && !this.closed) yield batch;
      }
    } finally {
      this.close();
    }
  }

  async *#pullLater<T>(decode: Decode<T>, atEnd?: AtEnd): AsyncGenerator<T[], void> {
    try {
      let hasPolled = false;
      for (let handle = this.#begin(); handle; handle = this.#proceed()) {
        // While the threads are ahead, no poll has to wait, so the event loop would never turn.
        if (hasPolled && isSliceSpent()) {
          await Promise.race([nextSlice(), this.#waker.woken()]);
          if (this.closed) continue;
        }
        hasPolled = true;
        const names = orThrow(native.poll(handle, this.#waker.wake), this.#origin);
        if (names === undefined) {
          await this.#waker.woken();
          continue;
        }
        if (names === null) return this.#end(handle, atEnd);
        const batch = decode(handle, names);
        if (batch.length > 0 && !this.closed) yield batch;
      }
    } finally {
      const closing = this.close();
      if (closing) await closing;
    }
  }

  #end(handle: TraversalHandle, atEnd?: AtEnd): void {
    atEnd?.(handle);
    this.#complete = true;
  }

  #begin(): TraversalHandle | undefined {
    const { signal } = this.#callbacks;
    if (signal && !this.closed) this.#stopListening = listenWeakly(signal, () => this.close());
    return this.#proceed();
  }

  /** The handle to pull from next, if any. Throws whatever is to end the traversal. */
  #proceed(): TraversalHandle | undefined {
    const { signal } = this.#callbacks;
    if (signal?.aborted && !this.#complete) throw aborted(signal);
    // The error is created here and no deeper, so that the ten frames of its stack reach the
    // caller.
    if (this.#failure && !this.closed) {
      throw systemError(this.#failure[0], { ...this.#origin, path: this.#failure[1] });
    }
    return this.#handle;
  }

  #report(failures: Records['failures']): void {
    const { onError } = this.#callbacks;
    for (const [failure, path] of failures) {
      if (onError === undefined) this.#failure = [failure, path];
      else if (!this.closed) onError(systemError(failure, { ...this.#origin, path }));
    }
  }

  #paths(handle: TraversalHandle, names: string): (string | Buffer)[] {
    const { prune, match } = this.#callbacks;
    if (prune || match || this.#origin.buffers)
      return this.#entries(handle, names).map((entry) => entry.path);
    const { paths, failures } = this.#records.readPaths(names);
    this.#report(failures);
    return paths;
  }

  /** Decodes a batch, reports its errors, answers its questions, and applies the filters. */
  #entries(handle: TraversalHandle, names: string): AnyWalkEntry[] {
    let { entries, questions, failures } = this.#records.read(names);
    this.#report(failures);

    const verdicts: number[] = [];
    let pruned: Set<AnyWalkEntry> | undefined;
    for (const [dir, isAwaited] of questions) {
      if (!isAwaited) {
        if (this.#prunes(dir)) pruned = (pruned ?? new Set()).add(dir);
      } else if (this.#failure === undefined) {
        // After a failure there is no answer, so that nothing further is opened.
        verdicts.push(Number(this.#prunes(dir)));
      }
    }
    if (verdicts.length > 0 && !this.closed) {
      orThrow(native.answer(handle, new Uint8Array(verdicts)), this.#origin);
    }
    if (pruned) entries = entries.filter((entry) => !pruned.has(entry));
    const { match } = this.#callbacks;
    if (match)
      entries = entries.filter((entry) => !this.closed && ask(match, 'options.match', entry));
    return entries;
  }

  #prunes(dir: AnyWalkEntry): boolean {
    const { prune } = this.#callbacks;
    return this.closed || (prune !== undefined && ask(prune, 'options.prune', dir));
  }
}

/** A traversal that is run for its outcome, and reports no entries. */
export interface TreeJob<T> {
  readonly traversal: Traversal;
  finish(handle: TraversalHandle): T;
}

export function completeNow<T>({ traversal, finish }: TreeJob<T>): T {
  let outcome!: T;
  // The generator has nothing to yield, so one call of `next` runs it to its end.
  traversal.batches((handle) => (outcome = finish(handle))).next();
  return outcome;
}

export async function completeLater<T>({ traversal, finish }: TreeJob<T>): Promise<T> {
  let outcome!: T;
  await traversal.batchesLater((handle) => (outcome = finish(handle))).next();
  return outcome;
}
