// Makes the binaries that `npm pack` ships.
//   --all               a target that is left out is a failure
//   --except=ARCH-LIBC  leave that one alone
//   --official          use only a Zig on PATH
//   --prune             make nothing; remove the binaries that were made from other sources
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { ifStale, isFresh, nodeHeaders, run, tool } from './support/build.mjs';
import { stage } from './support/variant.mjs';
import { crossEnvironment, hasOwnZig } from './support/zig.mjs';

// docs/installing.md promises this version of glibc.
const TARGETS = [
  { arch: 'x64', libc: 'glibc', zig: 'x86_64-linux-gnu.2.17' },
  { arch: 'arm64', libc: 'glibc', zig: 'aarch64-linux-gnu.2.17' },
  { arch: 'x64', libc: 'musl', zig: 'x86_64-linux-musl' },
  { arch: 'arm64', libc: 'musl', zig: 'aarch64-linux-musl' },
];
type Target = (typeof TARGETS)[number];

const EXPORTS = /^(napi_register_module_v1|node_api_module_get_api_version_v1)$/;
const PARTS_OF_LIBC = /^(lib(c|m|dl|pthread)\.so|ld-linux)/;

const recipeFor = ({ arch, libc, zig }: Target) => ({
  output: `prebuilds/linux-${arch}/posix-dirent.${libc}.node`,
  inputs: ['binding.gyp', 'native', 'package-lock.json', 'scripts/zig'],
  settings: [zig, hasOwnZig],
  stamp: `out/prebuild-${arch}-${libc}.stamp`,
});

/** The C++ library is linked in, and must neither be asked of the system nor shown to it. */
function checkSelfContained(binary: string): void {
  const report = execFileSync('readelf', ['--wide', '--dynamic', '--dyn-syms', binary], {
    encoding: 'utf8',
  });
  const all = (pattern: RegExp) => Array.from(report.matchAll(pattern), ([, name]) => name);
  const strays = [
    ...all(/\(NEEDED\).*\[(.*)\]/g).filter((name) => !PARTS_OF_LIBC.test(name)),
    ...all(/(?:GLOBAL|WEAK) +\w+ +\d+ (\S+)/g).filter((name) => !EXPORTS.test(name)),
  ];
  if (strays.length === 0) return;
  fs.rmSync(binary);
  console.error(`${binary} would need or export ${strays.join(', ')}`);
  process.exit(1);
}

function prebuild(target: Target, compiler: NodeJS.ProcessEnv): void {
  const { arch, libc } = target;
  // In a copy, so that the checkout's own build is left alone.
  const cwd = stage(`prebuild-${arch}-${libc}`);
  const env = {
    ...nodeHeaders(),
    ...compiler,
    CXXFLAGS: '-g0',
    LDFLAGS: `-s -Wl,--version-script="${path.resolve('scripts/zig/exports.map')}"`,
    PREBUILD_NODE_GYP: tool('node-gyp'),
    JOBS: 'max',
  };
  const args = ['--napi', '--tag-libc', '--libc', libc, '--arch', arch, '--out', process.cwd()];
  run(tool('prebuildify'), [...args, '--target', process.versions.node], { cwd, env, quiet: true });
  checkSelfContained(recipeFor(target).output);
}

if (process.argv.includes('--official') && !hasOwnZig) {
  console.error('A release is built with the official Zig: put it on PATH.');
  process.exit(1);
}

for (const target of TARGETS) {
  const recipe = recipeFor(target);
  if (isFresh(recipe) || process.argv.includes(`--except=${target.arch}-${target.libc}`)) continue;
  const compiler = process.argv.includes('--prune') ? undefined : crossEnvironment(target.zig);
  if (compiler) {
    ifStale(recipe, () => prebuild(target, compiler));
  } else {
    fs.rmSync(recipe.output, { force: true });
    console.error(`${recipe.output} is left out; \`npm run prebuilds\` makes it, given Zig`);
    if (process.argv.includes('--all')) process.exitCode = 1;
  }
}
