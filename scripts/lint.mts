// Biome, the type checker, the workflow's validator, the layers of native/, clang-format and
// clang-tidy. With --fix, formats instead of checking.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { filesUnder, nodeIncludes, run, tool } from './support/build.mjs';
import { layerFaults } from './support/layers.mjs';
import { need } from './support/tools.mjs';

const fix = process.argv.includes('--fix');
const cxx = ['native', 'scripts', 'test'].flatMap(filesUnder).filter((f) => /\.(cc|h)$/.test(f));

run('clang-format', [...(fix ? ['-i'] : ['--dry-run', '--Werror']), ...cxx]);
run(tool('biome'), ['check', fix ? '--write' : '--error-on-warnings']);
if (fix) process.exit();
need('clang-tidy');

for (const workflow of filesUnder('.github/workflows')) run(tool('action-validator'), [workflow]);

for (const fault of filesUnder('native').flatMap((file) =>
  layerFaults(path.relative('native', file)),
)) {
  console.error(fault);
  process.exitCode = 1;
}

run(tool('tsc'), ['--noEmit']);
run(tool('tsc'), ['--noEmit', '--project', 'tsconfig.tools.json']);

const flags = [
  '-std=c++17',
  '-Inative',
  '-isystemnode_modules/node-addon-api',
  `-isystem${nodeIncludes()}`,
  '-isystem/usr/include/fuse3',
  '-DNAPI_VERSION=8',
  '-DNAPI_CPP_EXCEPTIONS',
  // A tenth of the analyser's usual budget for each function, most of which goes to the C++ library.
  ...['-Xclang', '-analyzer-config', '-Xclang', 'max-nodes=22500'],
];

/**
 * Writes a file that includes all the `sources`, and returns its path. Most of clang-tidy's time goes
 * to the same headers, which it then reads only once. The analyser looks into included sources only
 * if the file's name has "UnifiedSource" in it.
 */
function unified(sources: string[], index: number): string {
  const file = `out/UnifiedSource${index}.cc`;
  const lines = sources.map((source) => `#include "../${source}"  // NOLINT\n`);
  fs.writeFileSync(file, lines.join(''));
  return file;
}

// Only `npm run prebuilds` can compile the file for Zig's linker.
const sources = cxx.filter((file) => file.endsWith('.cc') && !file.startsWith('scripts/zig/'));
const AS_MAC = ['-isystemtest/support/darwin/include', '-include', 'darwin.h'];
// A source joins the first group that it matches. posix.cc defines what the Linux files do too.
const GROUPS = [
  /^native\/binding\//,
  /^native\/posix\/traversal\//,
  /^native\/posix\/(?!platform\/(posix|darwin))/,
];
const groupOf = (file: string) => GROUPS.findIndex((group) => group.test(file));
const sourcesIn = (index: number) => sources.filter((file) => groupOf(file) === index);
const queue = [...sourcesIn(-1), ...GROUPS.map((_, index) => unified(sourcesIn(index), index))];

async function tidyQueued(): Promise<void> {
  for (let file = queue.pop(); file; file = queue.pop()) {
    const own = file.endsWith('/darwin.cc') ? AS_MAC : [];
    try {
      await promisify(execFile)('clang-tidy', ['--quiet', file, '--', ...flags, ...own]);
    } catch (error) {
      console.error((error as { stdout?: string }).stdout || error);
      process.exitCode = 1;
    }
  }
}
await Promise.all(Array.from({ length: availableParallelism() }, tidyQueued));
