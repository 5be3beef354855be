// Sharing the event loop during long work.
import { orThrow } from './errors';
import { native } from './native';

/** How long one piece of work may keep the event loop from turning. */
const SLICE_MS = 2;

export class Slices {
  #began = native.now();

  /** Whether it is time to await `next()`. */
  get isSpent(): boolean {
    return native.now() - this.#began > SLICE_MS;
  }

  /** Lets the event loop turn, and begins another slice. */
  async next(): Promise<void> {
    await new Promise<void>((resolve) => orThrow(native.nextTurn(resolve), { syscall: 'malloc' }));
    this.#began = native.now();
  }
}
