// Packs the package, installs it outside the checkout in each way that users do, and tests it on
// every supported runtime. With --every-manager, each package manager also builds it from source.
import assert from 'node:assert';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { nodeHeaders, run, tool } from './support/build.mjs';
import { BUNDLERS, tryBundlers } from './support/bundlers.mjs';
import { tryManagers } from './support/managers.mjs';
import { hasMusl, installMuslNode, muslEnvironment } from './support/musl.mjs';
import { installBinary, installBun, installNode } from './support/runtimes.mjs';

const NODE_MAJORS = ['20', '22', '24', '26'];
// The versions between the oldest and the newest run only the tests that lean on the runtime.
const IN_BETWEEN = [
  'aborting',
  'contents',
  'habits',
  'hostile',
  'lifetime',
  'lost-root',
  'names',
  'promises',
  'services',
];
const ARM64_ROOT = '/usr/aarch64-linux-gnu';
// For builds that are only to show that they can be made.
const UNOPTIMISED = { CXXFLAGS: '-O0' };

if (process.platform !== 'linux' || process.arch !== 'x64') {
  console.error('The runtimes that this installs are for linux-x64.');
  process.exit(1);
}

const outside = fs.mkdtempSync(path.join(os.tmpdir(), 'posix-dirent-install-'));
fs.chmodSync(outside, 0o755);
process.on('exit', () => fs.rmSync(outside, { recursive: true }));

const heading = (text: string) => console.log(`\n=== ${text}`);

/** A new project that has installed `spec`. */
function project(name: string, spec: string, flags: string[], env: NodeJS.ProcessEnv = {}): string {
  const cwd = path.join(outside, name);
  fs.mkdirSync(cwd);
  fs.writeFileSync(path.join(cwd, 'package.json'), '{}');
  fs.copyFileSync('test/smoke.mjs', path.join(cwd, 'smoke.mjs'));
  const options = { cwd, env: { ...nodeHeaders(), JOBS: 'max', ...env }, quiet: true };
  run('npm', ['install', '--prefer-offline', ...flags, spec], options);
  return cwd;
}

const smoke = (cwd: string, [program, ...args]: string[], env: NodeJS.ProcessEnv = {}) =>
  run(program, [...args, 'smoke.mjs'], { cwd, env });
const installedIn = (cwd: string) => path.join(cwd, 'node_modules/posix-dirent');

heading('The tarball');
run(process.execPath, ['out/js/scripts/prebuilds.mjs', '--all']);
run('npm', ['pack', '--ignore-scripts', '--pack-destination', outside], { quiet: true });
const tarball = path.join(outside, fs.readdirSync(outside)[0]);
run(tool('publint'), ['run', '--strict', tarball]);
// These two are about a default import getting all the exports, which is just what ours holds.
run(tool('attw'), [tarball, '--ignore-rules', 'missing-export-equals', 'cjs-only-exports-default']);

const prebuilt = project('prebuilt', tarball, ['--ignore-scripts'], { CXX: 'false' });
assert(!fs.existsSync(path.join(installedIn(prebuilt), 'build')));

function behaviour(node: string, files: string[] = [], env: NodeJS.ProcessEnv = {}): void {
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--project=behaviour', '--reporter=dot'];
  const settings = { TEST_PACKAGE: installedIn(prebuilt), TEST_QUICK: '1', ...env };
  run(node, [...vitest, ...files], { env: settings });
}

function skip(needed: string): void {
  console.log(`Skipped: this needs ${needed}.`);
  if (process.env.CI) process.exitCode = 1;
}

for (const major of NODE_MAJORS) {
  heading(`Node ${major}, on the prebuilt binary`);
  const node = process.versions.node.startsWith(`${major}.`)
    ? process.execPath
    : installNode(major);
  smoke(prebuilt, [node]);
  behaviour(node, [NODE_MAJORS[0], NODE_MAJORS.at(-1)].includes(major) ? [] : IN_BETWEEN);
}

heading('Bun');
smoke(prebuilt, [installBun()]);

heading('Deno');
smoke(prebuilt, [installBinary('@deno/linux-x64-glibc', '2', 'deno'), 'run', '--allow-all']);

heading('Node on arm64, emulated');
if (fs.existsSync(ARM64_ROOT) && !spawnSync('qemu-aarch64', ['--version']).error) {
  smoke(prebuilt, ['qemu-aarch64', '-L', ARM64_ROOT, installNode('20', 'arm64')]);
} else {
  skip('libstdc++6-arm64-cross and qemu-user');
}

heading('Bun and Node on musl');
if (hasMusl) {
  const [node, env] = [installMuslNode(), muslEnvironment()];
  const bun = installBinary('@oven/bun-linux-x64-musl', '1', 'bin/bun');
  const preload = path.resolve('test/as-on-alpine.cjs');
  // Bun does not pass --require on to its workers.
  const withWorkers = { ...env, TEST_WORKER_REQUIRE: preload };
  for (const runtime of [bun, node]) smoke(prebuilt, [runtime, '--require', preload], withWorkers);
  behaviour(node, [], { ...env, LIBC: 'musl' });
} else {
  skip('the package musl');
}

heading('From the shipped sources, where the prebuilt binary does not load');
const unloadable = project('unloadable', tarball, ['--ignore-scripts']);
const binary = path.join(installedIn(unloadable), 'prebuilds/linux-x64/posix-dirent.glibc.node');
fs.writeFileSync(binary, 'for some other system');
run('npm', ['explore', 'posix-dirent', '--', 'npm', 'run', 'install'], {
  cwd: unloadable,
  env: { ...nodeHeaders(), JOBS: 'max', ...UNOPTIMISED },
  quiet: true,
});
smoke(unloadable, [process.execPath]);

heading('Bundlers');
tryBundlers(project('bundled', tarball, ['--ignore-scripts', ...BUNDLERS]), outside);

heading('Package managers');
await tryManagers(tarball, outside, process.argv.includes('--every-manager'));
