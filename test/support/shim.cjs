// Steers the fault shim. This is CommonJS so that the programs of `inChild` can load it too.
const { constants } = require('node:os');
const path = require('node:path');

const loaded = { exports: {} };
process.dlopen(loaded, path.join(__dirname, '../../out/shim.so'));
const native = loaded.exports;

const spaced = (calls) => calls.map((call) => ` ${call} `).join('');

/**
 * Starts to meddle with the addon's calls, and with nobody else's. The addon must have been loaded.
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
 */
exports.start = ({ fail = [], delay = [], swap, remove, byPath, ...distortions } = {}) => {
  native.reset();
  for (const { calls = [], code, from = 1, to = 2 ** 31 - 1, every = 1 } of [fail].flat()) {
    native.fail(spaced(calls), constants.errno[code], from, to, every);
  }
  for (const { calls, under = '', ms, from = 1 } of [delay].flat()) {
    native.delay(spaced(calls), under, ms, from);
  }
  if (swap) native.swap(swap.at, ...swap.paths);
  if (remove) native.remove(remove.at, remove.path);
  if (byPath) native.answerByPath(constants.errno[byPath]);
  native.start(
    Object.keys(distortions)
      .filter((key) => distortions[key])
      .join(),
  );
};

/** Stops meddling, and returns what the shim has seen: `{ injected, peakFds, peakHeld, calls }`. */
exports.stop = () => {
  const report = native.stop().split('|');
  const [injected, peakFds, peakHeld] = report.map(Number);
  return { injected, peakFds, peakHeld, calls: report[3].split(' ').filter(Boolean) };
};

/** How many calls a `delay` is holding up now. */
exports.heldUp = () => native.heldUp();

/** Ends every `delay`, and lets go of the calls that are held. */
exports.release = () => native.release();
