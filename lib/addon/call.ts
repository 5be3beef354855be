// A Call describes one native operation whose arguments have been validated. `runNow` runs it
// synchronously, and `runLater` runs it off-thread.
import { type Activity, isFailure, orThrow } from './errors';
import type { AtOperation, Failure, Operation, RawBase, RawPath } from './native';

/** A base and a path that have been validated. */
export interface Target {
  readonly base: RawBase;
  /** The path as the addon takes it. */
  readonly raw: RawPath;
  /** The path as errors and entries show it. */
  readonly path: string;
  /**
   * The base's path, for errors. It is undefined for an fd, and for a Dir whose path is unknown.
   */
  readonly basePath: string | undefined;
  /**
   * The base as the caller gave it. This reference keeps a FileHandle from being garbage-collected,
   * and so closed, while its fd is in use.
   */
  readonly owner: unknown;
}

export interface Call<Args extends unknown[], Raw, T> extends Activity {
  readonly operation: Operation<Args, Raw>;
  readonly args: Args;
  /**
   * Converts the native result to the public one. It runs at once, while the window still holds
   * this call's data.
   */
  readonly finish: (raw: Raw) => T;
  /** Objects that must not be garbage-collected until the call ends. See `Target.owner`. */
  readonly owner?: unknown;
}

/** A call whose first two arguments are the target's base and path. */
export function callAt<Args extends unknown[], Raw, T>(
  { base, raw, path, basePath, owner }: Target,
  syscall: string,
  operation: AtOperation<Args, Raw>,
  rest: NoInfer<Args>,
  finish: (raw: Raw) => T,
): Call<[RawBase, RawPath, ...Args], Raw, T> {
  // One extra argument is the common case, and is built without a spread. A spread grows the array,
  // which costs a tenth of the time of the fastest calls.
  const args = rest.length === 1 ? [base, raw, rest[0]] : [base, raw, ...rest];
  return {
    operation,
    args: args as [RawBase, RawPath, ...Args],
    syscall,
    path,
    base,
    basePath,
    owner,
    finish,
  };
}

/** Runs an operation off-thread on a file that is open already. */
export function continueLater<Args extends unknown[], Raw>(
  { path, basePath }: Target,
  operation: Operation<Args, Raw>,
  ...args: NoInfer<Args>
): Promise<Raw> {
  return runLater({ operation, args, syscall: 'open', path, basePath, finish: asIs });
}

/** The `finish` of a call whose raw result is its result. */
export function asIs<T>(raw: T): T {
  return raw;
}

export function runNow<Args extends unknown[], Raw, T>(call: Call<Args, Raw, T>): T {
  const { operation, args } = call as unknown as Call<unknown[], Raw, T>;
  // The fastest calls have three arguments, and V8 calls into the addon faster without a spread.
  const raw = args.length === 3 ? operation.now(args[0], args[1], args[2]) : operation.now(...args);
  return call.finish(orThrow(raw, call));
}

export async function runLater<Args extends unknown[], Raw, T>(
  call: Call<Args, Raw, T>,
): Promise<T> {
  const outcome = await new Promise<Failure | { value: T }>((resolve, reject) => {
    const done = (raw: Raw | Failure, thrown: unknown) => {
      try {
        if (thrown !== undefined) throw thrown;
        resolve(isFailure(raw) ? raw : { value: call.finish(raw) });
      } catch (error) {
        reject(error);
      }
    };
    const failedToStart = call.operation.later(done, ...call.args);
    if (failedToStart) resolve(failedToStart);
  });
  // The error is created after the await, so that V8's asynchronous stack trace shows the callers.
  return orThrow(outcome, call).value;
}
