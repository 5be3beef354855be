// Line and branch coverage of native/ and lib/, from the tests of `npm test` and their child
// processes. The reports go to out/coverage/. Arguments go to vitest.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { run, tool } from '../support/build.mjs';
import { need } from '../support/tools.mjs';
import { reportLib } from './lib.mjs';
import { buildCounting, reportNative } from './native.mjs';

const SEEDS = 1000;

if (process.platform !== 'linux') {
  console.error('Coverage is measured on Linux, with GCC.');
  process.exit(1);
}
need('gcov', 'gcovr');

const output = path.resolve('out/coverage');
const counts = path.join(output, 'v8');
fs.rmSync(output, { recursive: true, force: true });
fs.mkdirSync(counts, { recursive: true });
// Some children change to another user before they write their counts.
fs.chmodSync(counts, 0o777);

const builds = buildCounting();
const args = ['run', '--reporter=dot', '--exclude=**/simulation.test.ts', ...process.argv.slice(2)];
const env = {
  ...process.env,
  TEST_QUICK: '1',
  TEST_PACKAGE: builds.linux,
  TEST_PORTABLE_SAMPLE: builds.portable,
  NODE_V8_COVERAGE: counts,
  // A child that cannot write its counts would otherwise say so where a test reads its output.
  GCOV_ERROR_FILE: '/dev/null',
};
// The reports are worth having even if a test fails.
if (spawnSync(tool('vitest'), args, { env, stdio: 'inherit' }).status !== 0) process.exitCode = 1;
run(builds.simulation, ['1', `${SEEDS}`]);

const totals = [reportNative(output), await reportLib(counts, output)];
fs.rmSync(counts, { recursive: true });
console.log(`\n${totals.join('\n')}\nThe reports are in ${path.relative('.', output)}/.`);
