// The FUSE server of test/native/quirky_fs.cc, for the tests and the benchmarks.
import { spawnSync } from 'node:child_process';
import path from 'node:path';

/** Builds it and returns its path, or nothing where libfuse 3 is missing. */
export function buildQuirkyFs(): string | undefined {
  const server = path.resolve('out/quirky-fs');
  const flags = ['-std=c++17', '-O2', '-I/usr/include/fuse3', '-o', server];
  const built = spawnSync('c++', [...flags, 'test/native/quirky_fs.cc', '-lfuse3']);
  return built.status === 0 ? server : undefined;
}
