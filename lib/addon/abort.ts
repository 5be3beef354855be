// Running off-thread work that an AbortSignal can cancel.
import { aborted } from '../checks/misuse';
import { orThrow, type SystemError } from './errors';
import { native, type StopFlag } from './native';
import { listen } from './signals';

type Work<T> = (stop: StopFlag | undefined) => Promise<T>;

/** Is called after a failure or an abort. Its promise settles when the work has closed its file. */
type Cleanup<T> = (work: Promise<T>) => Promise<unknown> | undefined;

/** How long an abort waits for the cleanup. After any other failure, the wait has no limit. */
const CLEANUP_WAIT_MS = 20;

/**
 * Runs `work` with a stop flag that is raised when `signal` aborts.
 *
 * An abort rejects without waiting for the work, whose thread may be stuck in a system call. The
 * exception is work that has begun a change which the caller must learn of. Then the work's own
 * outcome is awaited.
 */
export async function abortable<T>(
  signal: AbortSignal | undefined,
  work: Work<T>,
  cleanup?: Cleanup<T>,
): Promise<T> {
  const stop = signal && orThrow(native.makeStopFlag(), { syscall: 'malloc' });
  const working = work(stop);
  let stopListening = () => {};
  try {
    if (!signal || !stop) return await working;
    const rejectedOnAbort = new Promise<never>((_, reject) => {
      stopListening = listen(signal, () => native.raiseStopFlag(stop) && reject(aborted(signal)));
    });
    return await Promise.race([rejectedOnAbort, working]);
  } catch (error) {
    const cleanedUp = cleanup?.(working)?.catch(() => {});
    if (!signal?.aborted) await cleanedUp;
    else if (cleanedUp)
      await Promise.race([cleanedUp, new Promise((end) => setTimeout(end, CLEANUP_WAIT_MS))]);
    throw signal?.aborted && (error as SystemError).code === 'ECANCELED' ? aborted(signal) : error;
  } finally {
    stopListening();
    if (stop) native.release(stop);
  }
}
