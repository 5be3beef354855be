// Keeps long work on the JavaScript thread from blocking the event loop. All such work shares one
// time slice, so the loop turns as often with two hundred walks as with one.
import { isFailure, orThrow } from './errors';
import { type Failure, native } from './native';

/** How long the work may keep the event loop from turning. */
const SLICE_MS = 2;

let sliceStart = 0;
const waiting: (() => void)[] = [];

/** Whether it is time to await `nextSlice()`. */
export function isSliceSpent(): boolean {
  return native.now() - sliceStart > SLICE_MS;
}

/**
 * Starts a new slice after the event loop has turned, and resumes the waiting callers one by one.
 * If the slice is spent while some are still waiting, it requests another.
 */
function requestSlice(): Failure | undefined {
  let hasBegun = false;
  return native.nextTurn(() => {
    if (!hasBegun) sliceStart = native.now();
    else if (isSliceSpent() && !isFailure(requestSlice())) return false;
    hasBegun = true;
    waiting.shift()?.();
    return waiting.length > 0;
  });
}

/** Resolves when it is the caller's turn in a new slice. */
export function nextSlice(): Promise<void> {
  return new Promise((resolve) => {
    if (waiting.length === 0) orThrow(requestSlice(), { syscall: 'malloc' });
    waiting.push(resolve);
  });
}
