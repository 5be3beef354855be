// A checked call, and the two ways to run it.
import { type Activity, orThrow } from './errors';
import type { Operation } from './native';

export interface Call<Args extends unknown[], Raw, T> extends Activity {
  readonly operation: Operation<Args, Raw>;
  readonly args: Args;
  /** Makes the public result. It runs at once, while the window still holds this call's data. */
  readonly finish: (raw: Raw) => T;
  /** Whatever must stay reachable until the call ends. */
  readonly owner?: unknown;
}

/** Infers a call's types, checking its arguments against its operation. */
export function call<Args extends unknown[], Raw, T>(
  definition: Call<Args, Raw, T> & { args: NoInfer<Args> },
): Call<Args, Raw, T> {
  return definition;
}

/** The `finish` of a call whose raw result is its result. */
export function asIs<T>(raw: T): T {
  return raw;
}

export function runNow<Args extends unknown[], Raw, T>(call: Call<Args, Raw, T>): T {
  return call.finish(orThrow(call.operation.now(...call.args), call));
}
