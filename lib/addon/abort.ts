// Off-thread work that a signal can end.
import { aborted } from '../checks/misuse';
import { orThrow, type SystemError } from './errors';
import { native, type StopFlag } from './native';

type Work<T> = (stop: StopFlag | undefined) => Promise<T>;

/** An abort does not wait for the thread, which may be stuck, unless that has begun a change. */
export function abortable<T>(signal: AbortSignal | undefined, work: Work<T>): Promise<T> {
  return signal === undefined ? work(undefined) : race(signal, work);
}

async function race<T>(signal: AbortSignal, work: Work<T>): Promise<T> {
  const stop = orThrow(native.makeStopFlag(), { syscall: 'malloc' });
  let onAbort = () => {};
  const abortion = new Promise<never>((_, reject) => {
    onAbort = () => native.raiseStopFlag(stop) && reject(aborted(signal));
  });
  signal.addEventListener('abort', onAbort);
  try {
    return await Promise.race([abortion, work(stop)]);
  } catch (error) {
    throw signal.aborted && (error as SystemError).code === 'ECANCELED' ? aborted(signal) : error;
  } finally {
    signal.removeEventListener('abort', onAbort);
  }
}
