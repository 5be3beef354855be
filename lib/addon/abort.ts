// Off-thread work that a signal can end.
import { aborted } from '../checks/misuse';
import { orThrow, type SystemError } from './errors';
import { native, type StopFlag } from './native';
import { listen } from './signals';

type Work<T> = (stop: StopFlag | undefined) => Promise<T>;

/** Runs after a failure or an abort, and settles when the work has let go of its file. */
type Release<T> = (work: Promise<T>) => Promise<unknown> | undefined;

/** How long an abort waits for that. */
const RELEASE_MS = 20;

/** An abort does not wait for a thread that is stuck, unless that has begun a change. */
export async function abortable<T>(
  signal: AbortSignal | undefined,
  work: Work<T>,
  release?: Release<T>,
): Promise<T> {
  const stop = signal && orThrow(native.makeStopFlag(), { syscall: 'malloc' });
  const working = work(stop);
  let stopListening = () => {};
  try {
    if (!signal || !stop) return await working;
    const abortion = new Promise<never>((_, reject) => {
      stopListening = listen(signal, () => native.raiseStopFlag(stop) && reject(aborted(signal)));
    });
    return await Promise.race([abortion, working]);
  } catch (error) {
    const released = release?.(working)?.catch(() => {});
    if (!signal?.aborted) await released;
    else if (released)
      await Promise.race([released, new Promise((end) => setTimeout(end, RELEASE_MS))]);
    throw signal?.aborted && (error as SystemError).code === 'ECANCELED' ? aborted(signal) : error;
  } finally {
    stopListening();
    if (stop) native.release(stop);
  }
}
