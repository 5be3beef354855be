// Biome, the type checker, the workflow's validator, the layers of native/, clang-format and
// clang-tidy. With --fix, formats instead of checking.
import { execFile } from 'node:child_process';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { filesUnder, nodeIncludes, run, tool } from './support/build.mjs';
import { layerFaults } from './support/layers.mjs';

const fix = process.argv.includes('--fix');
const cxx = ['native', 'scripts', 'test'].flatMap(filesUnder).filter((f) => /\.(cc|h)$/.test(f));

run('clang-format', [...(fix ? ['-i'] : ['--dry-run', '--Werror']), ...cxx]);
run(tool('biome'), ['check', fix ? '--write' : '--error-on-warnings']);
if (fix) process.exit();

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
// That one needs Apple's headers; `npm run test:platforms` compiles it.
const queue = cxx.filter((file) => file.endsWith('.cc') && !file.includes('darwin'));

async function tidyQueued(): Promise<void> {
  for (let file = queue.pop(); file; file = queue.pop()) {
    try {
      await promisify(execFile)('clang-tidy', ['--quiet', file, '--', ...flags]);
    } catch (error) {
      console.error((error as { stdout?: string }).stdout || error);
      process.exitCode = 1;
    }
  }
}
await Promise.all(Array.from({ length: availableParallelism() }, tidyQueued));
