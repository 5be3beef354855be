// The objects that walk returns.

import { closed } from '../checks/misuse';
import { checkSurplus } from '../checks/options';
import type { WalkEntry } from '../entries/walk-entry';
import { joined } from '../entries/window';
import type { Traversal } from './traversal';

/**
 * Has `return` and `throw` call `stop` first. A generator itself makes them wait for a pending
 * `next`, which may take the rest of the tree to settle.
 */
function stoppingAtOnce<T>(generator: AsyncGenerator<T, void>, stop: () => void): typeof generator {
  const { return: finish, throw: fail } = generator;
  generator.return = (value) => {
    stop();
    return finish.call(generator, value);
  };
  generator.throw = (error) => {
    stop();
    return fail.call(generator, error);
  };
  return generator;
}

/** What a walk is in both entry points. It can be read once. */
export abstract class WalkBase {
  readonly #traversal: Traversal;
  #started = false;

  /** @internal */
  constructor(traversal: Traversal) {
    this.#traversal = traversal;
  }

  /** Stops the walk and closes every fd. Leaving a loop, an error and an abort do so too. */
  close(): void {
    checkSurplus(arguments, 0);
    this.#traversal.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  protected async closeLater(): Promise<void> {
    await this.#traversal.close();
  }

  /** @internal */
  protected get closed(): boolean {
    return this.#traversal.closed;
  }

  /** @internal */
  protected start(): Traversal {
    if (this.#started || this.closed) throw closed('The walk was closed, or has been read before');
    this.#started = true;
    return this.#traversal;
  }

  /**
   * @internal Joins the batches. A walk that was closed on the way is an error, not a short list.
   */
  protected whole<T>(batches: T[][]): T[] {
    if (!this.#traversal.complete) throw closed('The walk was closed before its end');
    return joined(batches);
  }
}

/** The entries of a tree, found as they are asked for. */
export class Walk<
    Name extends string | Buffer = string,
    Entry extends WalkEntry<string | Buffer> = WalkEntry<Name>,
  >
  extends WalkBase
  implements Iterable<Entry>
{
  /** The entries in arrays of up to 1,024, none empty. This is the fastest way to stream. */
  batches(): IterableIterator<Entry[]> {
    checkSurplus(arguments, 0);
    return this.start().batches() as IterableIterator<Entry[]>;
  }

  /** Every entry, or an error. */
  toArray(): Entry[] {
    checkSurplus(arguments, 0);
    return this.whole([...this.batches()]);
  }

  /** Every entry's `path`, or an error. It is faster than `toArray`, since it makes no entries. */
  toPaths(): Name[] {
    checkSurplus(arguments, 0);
    return this.whole([...this.start().paths()]) as Name[];
  }

  *[Symbol.iterator](): IterableIterator<Entry> {
    for (const batch of this.batches()) {
      for (let i = 0; i < batch.length && !this.closed; i++) yield batch[i];
    }
  }
}

/** The entries of a tree, found off the event loop as they are asked for. */
export class AsyncWalk<
    Name extends string | Buffer = string,
    Entry extends WalkEntry<string | Buffer> = WalkEntry<Name>,
  >
  extends WalkBase
  implements AsyncIterable<Entry>
{
  /** The entries in arrays of up to 1,024, none empty. This is the fastest way to stream. */
  batches(): AsyncIterableIterator<Entry[]> {
    checkSurplus(arguments, 0);
    const batches = this.start().batchesLater() as AsyncGenerator<Entry[], void>;
    return stoppingAtOnce(batches, () => this.close());
  }

  /** Every entry, or an error. */
  async toArray(): Promise<Entry[]> {
    checkSurplus(arguments, 0);
    const batches = [];
    for await (const batch of this.start().batchesLater()) batches.push(batch);
    return this.whole(batches) as Entry[];
  }

  /** Every entry's `path`, or an error. It is faster than `toArray`, since it makes no entries. */
  async toPaths(): Promise<Name[]> {
    checkSurplus(arguments, 0);
    const batches = [];
    for await (const batch of this.start().pathsLater()) batches.push(batch);
    return this.whole(batches) as Name[];
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Entry> {
    // An iterator that has not been started must not close the walk, which another may be reading.
    let isReader = false;
    const entries = this.#entries(() => (isReader = true));
    return stoppingAtOnce(entries, () => isReader && this.close());
  }

  async *#entries(onStart: () => void): AsyncGenerator<Entry, void> {
    const batches = this.start().batchesLater() as AsyncGenerator<Entry[], void>;
    onStart();
    for await (const batch of batches) {
      for (let i = 0; i < batch.length && !this.closed; i++) yield batch[i];
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.closeLater();
  }
}
