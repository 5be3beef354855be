// Sharing the event loop during long work. All such work draws on one slice of time, so that the
// loop turns as often for two hundred walks as for one.
import { isFailure, orThrow } from './errors';
import { type Failure, native } from './native';

/** How long the work may keep the event loop from turning. */
const SLICE_MS = 2;

let began = 0;
const waiting: (() => void)[] = [];

/** Whether it is time to await `nextSlice()`. */
export function isSliceSpent(): boolean {
  return native.now() - began > SLICE_MS;
}

/** Once the loop has turned, lets those who wait go on one by one, until that slice is spent too. */
function requestSlice(): Failure | undefined {
  let hasBegun = false;
  return native.nextTurn(() => {
    if (!hasBegun) began = native.now();
    else if (isSliceSpent() && !isFailure(requestSlice())) return false;
    hasBegun = true;
    waiting.shift()?.();
    return waiting.length > 0;
  });
}

export function nextSlice(): Promise<void> {
  return new Promise((resolve) => {
    if (waiting.length === 0) orThrow(requestSlice(), { syscall: 'malloc' });
    waiting.push(resolve);
  });
}
