// Work that takes several calls, written once as a generator and run either way.
import { type Call, runLater, runNow, type Target } from '../addon/call';
import type { SystemError } from '../addon/errors';
import * as files from './files';

interface Step<T> {
  now(): T;
  later(): Promise<T>;
}

export type Steps<T> = Generator<Step<unknown>, T, unknown>;

/** A step that the addon takes. */
export function* run<Args extends unknown[], Raw, T>(call: Call<Args, Raw, T>): Steps<T> {
  return (yield { now: () => runNow(call), later: () => runLater(call) }) as T;
}

/** A step that node:fs takes on an fd. Its errors are given the path, which it does not know. */
export function* onFd<T>(path: string, now: () => T, later: () => Promise<T>): Steps<T> {
  try {
    return (yield { now, later }) as T;
  } catch (error) {
    const failed = error as Partial<SystemError> | undefined;
    if (failed?.syscall === undefined || failed.path !== undefined) throw error;
    throw Object.assign(failed, { path, message: `${failed.message} '${path}'` });
  }
}

/** Opens the target for as long as `use` takes. */
export function* withFile<T>(
  target: Target,
  flags: number,
  mode: number,
  use: (fd: number) => Steps<T>,
): Steps<T> {
  const fd = yield* run(files.openForFs(target, flags, mode));
  try {
    return yield* use(fd);
  } finally {
    yield* run({ ...files.close(fd), path: target.path });
  }
}

export function finishNow<T>(steps: Steps<T>): T {
  let next = steps.next();
  while (!next.done) {
    let value: unknown;
    try {
      value = next.value.now();
    } catch (error) {
      next = steps.throw(error);
      continue;
    }
    next = steps.next(value);
  }
  return next.value;
}

export async function finishLater<T>(steps: Steps<T>): Promise<T> {
  let next = steps.next();
  while (!next.done) {
    next = await next.value.later().then(
      (value) => steps.next(value),
      (error) => steps.throw(error),
    );
  }
  return next.value;
}
