// The JavaScript side of the fault shim, which is preloaded into the tests in test/faults/.
import { constants } from 'node:os';
import 'posix-dirent';
import { shimPath } from './environment';

const module = { exports: {} };
process.dlopen(module, shimPath);
const shim = module.exports;

/** The calls that read a directory, for `fail`. */
export const READS = ['readdir', 'getdents64'];

/** The calls that look at a file by name, for `fail`. */
export const STATS = ['fstatat', 'statx'];

/** Makes the addon resolve confined paths without the kernel's help. */
export const NO_OPENAT2 = { calls: ['openat2'], code: 'ENOSYS' };

/**
 * Runs `action` while the shim meddles with the addon's calls, and with nobody else's.
 *
 * - `fail`: rules `{ calls, code, from, to, every }`. A rule counts the calls that it names (all
 *   system calls if it names none) from 1, and fails those from `from` to `to`, or each `every`th.
 *   Two calls are special and must be named: `new` and `pthread_create`.
 * - `delay`: rules `{ calls, under, ms, from }`. A rule holds up the calls that it names on any fd
 *   whose path holds `under`, starting with number `from`.
 * - `swap`: `{ at, paths }` exchanges two paths just before system call number `at`.
 * - `remove`: `{ at, path }` removes a whole tree just before system call number `at`.
 * - `byPath`: the code with which every call fails on an fd of a directory that has been removed.
 * - Any other key turns on one of the distortions in shim/state.h, such as `unknownTypes`.
 *
 * Resolves to `{ value, error, injected, calls, peakFds, peakHeld }`.
 */
export async function meddling({ fail = [], swap, remove, byPath, delay, ...distortions }, action) {
  shim.reset();
  for (const { calls = [], code, from = 1, to = 2 ** 31 - 1, every = 1 } of [fail].flat()) {
    shim.fail(calls.map((call) => ` ${call} `).join(''), constants.errno[code], from, to, every);
  }
  for (const { calls, under = '', ms, from = 1 } of [delay ?? []].flat()) {
    shim.delay(` ${calls.join(' ')} `, under, ms, from);
  }
  if (swap) shim.swap(swap.at, ...swap.paths);
  if (remove) shim.remove(remove.at, remove.path);
  if (byPath) shim.answerByPath(constants.errno[byPath]);
  shim.start(
    Object.keys(distortions)
      .filter((key) => distortions[key])
      .join(),
  );
  const outcome = {};
  try {
    outcome.value = await action();
  } catch (error) {
    outcome.error = error;
  }
  const report = shim.stop().split('|');
  const [injected, peakFds, peakHeld] = report.map(Number);
  const calls = report[3].split(' ').filter(Boolean);
  return { ...outcome, injected, peakFds, peakHeld, calls };
}

/** How many calls a `delay` is holding up now. */
export const heldUp = () => shim.heldUp();

/** Ends the `delay`, and lets go of the calls that it holds. */
export const release = () => shim.release();

/** The same as `meddling`, when only the action's own outcome matters. */
export async function despite(plan, action) {
  const { value, error } = await meddling(plan, action);
  if (error) throw error;
  return value;
}
