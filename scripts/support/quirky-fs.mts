// The FUSE server of test/native/quirky_fs.cc, for the tests and the benchmarks.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/** Builds it and returns its path, or nothing where libfuse 3 is missing. */
export function buildQuirkyFs(): string | undefined {
  const server = path.resolve('out/quirky-fs');
  // Another test file may be running the server, or building it too.
  const draft = `${server}.${process.pid}`;
  const flags = ['-std=c++17', '-O2', '-I/usr/include/fuse3', '-o', draft];
  const built = spawnSync('c++', [...flags, 'test/native/quirky_fs.cc', '-lfuse3']);
  if (built.status !== 0) return undefined;
  fs.renameSync(draft, server);
  return server;
}
