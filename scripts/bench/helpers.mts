// Builds the benchmarks' small native helpers.
import path from 'node:path';
import { compileLibrary } from '../support/build.mjs';

interface Floor {
  /** Makes the system calls of a listing, and nothing else. */
  list(directory: string): void;
}

export function loadFloor(): Floor {
  const module = { exports: {} };
  process.dlopen(module, buildHelper('floor'));
  return module.exports as Floor;
}

export function buildHelper(name: string): string {
  const output = path.resolve(`out/${name}.so`);
  compileLibrary(output, [`scripts/bench/${name}.cc`]);
  return output;
}
