// Makes the binaries that `npm pack` ships.
//   --all    a target that is left out is a failure
//   --prune  make nothing; remove the binaries that were made from other sources
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { ifStale, isFresh, nodeHeaders, run, tool } from './support/build.mjs';
import { stage } from './support/variant.mjs';

const TRIPLETS: Record<string, string> = { x64: 'x86_64-linux-gnu', arm64: 'aarch64-linux-gnu' };

/** The newest versions that a binary may ask for; docs/installing.md promises them. */
const CEILINGS = { GLIBC: '2.17', GLIBCXX: '3.4.22', CXXABI: '1.3.9' };

function checkVersions(binary: string, objdump: string): void {
  const symbols = execFileSync(objdump, ['-T', binary], { encoding: 'utf8' });
  for (const [library, ceiling] of Object.entries(CEILINGS)) {
    for (const [line, version] of symbols.matchAll(new RegExp(`\\b${library}_([\\d.]+).*`, 'g'))) {
      if (version.localeCompare(ceiling, 'en', { numeric: true }) <= 0) continue;
      fs.rmSync(binary);
      console.error(`${binary} would need ${line}: add it to scripts/prebuild/old_runtime.cc.`);
      process.exit(1);
    }
  }
}

const recipeFor = (arch: string) => ({
  output: `prebuilds/linux-${arch}/posix-dirent.glibc.node`,
  inputs: ['binding.gyp', 'native', 'package-lock.json', 'scripts/prebuild'],
  stamp: `out/prebuild-${arch}.stamp`,
});

function prune(arch: string): void {
  const recipe = recipeFor(arch);
  if (isFresh(recipe)) return;
  fs.rmSync(recipe.output, { force: true });
  console.error(`linux-${arch}: no up-to-date binary to pack; \`npm run prebuilds\` makes it`);
}

function prebuild(arch: string, prefix: string): void {
  const { output } = recipeFor(arch);
  ifStale(recipeFor(arch), () => {
    // In a copy, so that the checkout's own build is left alone.
    const cwd = stage(`prebuild-${arch}`);
    const compatibility = path.join(cwd, 'old_runtime.o');
    run(`${prefix}g++`, [
      '-O2',
      '-fPIC',
      '-c',
      'scripts/prebuild/old_runtime.cc',
      '-o',
      compatibility,
    ]);
    const env = {
      ...nodeHeaders(),
      CC: `${prefix}gcc`,
      CXX: `${prefix}g++`,
      LDFLAGS: '../old_runtime.o -Wl,--wrap=pthread_mutex_trylock',
      PREBUILD_STRIP_BIN: `${prefix}strip`,
      PREBUILD_NODE_GYP: tool('node-gyp'),
      JOBS: 'max',
    };
    const args = ['--napi', '--strip', '--tag-libc', '--arch', arch, '--out', process.cwd()];
    run(tool('prebuildify'), [...args, '--target', process.versions.node], {
      cwd,
      env,
      quiet: true,
    });
    checkVersions(output, `${prefix}objdump`);
  });
  console.error(`linux-${arch}: ${output}`);
}

for (const [arch, triplet] of Object.entries(TRIPLETS)) {
  if (process.argv.includes('--prune')) {
    prune(arch);
  } else if (!spawnSync(`${triplet}-g++`, ['--version']).error) {
    prebuild(arch, `${triplet}-`);
  } else if (process.platform === 'linux' && process.arch === arch) {
    prebuild(arch, '');
  } else {
    const debian = `g++-${triplet.replace('_', '-')}`;
    console.error(`linux-${arch}: left out, for want of ${triplet}-g++ (Debian: ${debian})`);
    if (process.argv.includes('--all')) process.exitCode = 1;
  }
}
