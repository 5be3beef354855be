// Which build the suite runs on. The scripts that run it more than once set these variables.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { compileLibrary, filesUnder } from '../../scripts/support/build.mjs';

export const packageDirectory = process.env.TEST_PACKAGE ?? process.cwd();
/** Whether this is the build for macOS on Linux, with the stand-ins in darwin/. */
export const isImitatedMac = process.env.TEST_DARWIN === '1';
export const isMac = process.platform === 'darwin' || isImitatedMac;
export const isLinux = process.platform === 'linux' && !isMac;
export const isPortable = !isLinux || process.env.TEST_PORTABLE === '1';
export const isGVisor = process.env.TEST_GVISOR === '1';
export const isRoot = process.getuid() === 0;
export const hasGlibc = Boolean(process.report.getReport().header.glibcVersionRuntime);
export const isMusl = isLinux && !hasGlibc;

/**
 * Whether this is a quick run, which keeps its trees in memory and tries fewer random cases. That is
 * `npm test`, and the repeats of the suite under sanitizers, on gVisor and on other runtimes.
 */
export const isQuick = process.env.TEST_QUICK === '1';

/** How many of `count` random cases or rounds of a race to try. */
export const scaled = (count) => (isQuick ? Math.ceil(count / 5) : count);

/** Whether find, du and ls can serve as oracles. Those of macOS and BusyBox lack the flags. */
export const hasGnuTools = ['find', 'du'].every((name) =>
  String(spawnSync(name, ['--version']).stdout).includes('GNU'),
);

/** APFS refuses names that are not UTF-8, and by default takes `a` and `A` for one name. */
export const hasByteNames = !isMac;

export const shimPath = path.resolve('out/shim.so');

/** Builds the fault shim, and returns the LD_PRELOAD that loads it ahead of any sanitizer. */
export function buildShim() {
  compileLibrary(shimPath, filesUnder('test/support/shim'));
  return [shimPath, process.env.TEST_PRELOAD].filter(Boolean).join(' ');
}
