// Which build the suite runs on. The scripts that run it more than once set these variables.
import path from 'node:path';
import { compileLibrary, filesUnder } from '../../scripts/support/build.mjs';

export const packageDirectory = process.env.TEST_PACKAGE ?? process.cwd();
export const isLinux = process.platform === 'linux';
export const isPortable = !isLinux || process.env.TEST_PORTABLE === '1';
export const isGVisor = process.env.TEST_GVISOR === '1';
export const isRoot = process.getuid() === 0;

export const shimPath = path.resolve('out/shim.so');

/** Builds the fault shim, and returns the LD_PRELOAD that loads it ahead of any sanitizer. */
export function buildShim() {
  compileLibrary(shimPath, filesUnder('test/support/shim'));
  return [shimPath, process.env.TEST_PRELOAD].filter(Boolean).join(' ');
}
