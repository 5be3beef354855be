// The JavaScript side of the fault shim, which is preloaded into the tests in test/faults/.
import { createRequire } from 'node:module';
import 'posix-dirent';

const shim = createRequire(import.meta.url)('./shim.cjs');

export const { heldUp, release } = shim;

/** The calls that read a directory, for `fail`. */
export const READS = ['readdir', 'getdents64'];

/** The calls that look at a file by name, for `fail`. */
export const STATS = ['fstatat', 'statx'];

/** Makes the addon resolve confined paths without the kernel's help. */
export const NO_OPENAT2 = { calls: ['openat2'], code: 'ENOSYS' };

/**
 * Runs `action` while the shim follows `plan`, which is described in shim.cjs.
 * Resolves to `{ value, error, injected, calls, peakFds, peakHeld }`.
 */
export async function meddling(plan, action) {
  shim.start(plan);
  const outcome = {};
  try {
    outcome.value = await action();
  } catch (error) {
    outcome.error = error;
  }
  return { ...outcome, ...shim.stop() };
}

/** The same as `meddling`, when only the action's own outcome matters. */
export async function despite(plan, action) {
  const { value, error } = await meddling(plan, action);
  if (error) throw error;
  return value;
}
