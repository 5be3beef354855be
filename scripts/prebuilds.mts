// Makes the binaries that `npm pack` ships.
//   --all               a target that is left out is a failure
//   --official          use only a Zig on PATH
//   --prune             make nothing; remove the binaries that were made from other sources
import fs from 'node:fs';
import path from 'node:path';
import { faultsOnLinux, faultsOnMac, INSPECTORS } from './support/binaries.mjs';
import { BUILD_TOOLS, ifStale, isFresh, nodeHeaders, run, tool } from './support/build.mjs';
import { need } from './support/tools.mjs';
import { stage } from './support/variant.mjs';
import { crossEnvironment, hasOwnZig } from './support/zig.mjs';

// docs/installing.md promises these versions of glibc and macOS.
const TARGETS = [
  { platform: 'linux', arch: 'x64', libc: 'glibc', zig: 'x86_64-linux-gnu.2.17' },
  { platform: 'linux', arch: 'arm64', libc: 'glibc', zig: 'aarch64-linux-gnu.2.17' },
  { platform: 'linux', arch: 'x64', libc: 'musl', zig: 'x86_64-linux-musl' },
  { platform: 'linux', arch: 'arm64', libc: 'musl', zig: 'aarch64-linux-musl' },
  { platform: 'darwin', arch: 'arm64', zig: 'aarch64-macos.11.0' },
  { platform: 'darwin', arch: 'x64', zig: 'x86_64-macos.11.0' },
];
type Target = (typeof TARGETS)[number];

const nameOf = ({ platform, arch, libc }: Target) => `${arch}-${libc ?? platform}`;

const FOR_LINUX = {
  CXXFLAGS: '-g0',
  LDFLAGS: `-s -Wl,--version-script="${path.resolve('scripts/zig/exports.map')}"`,
};

// Off a Mac, node-gyp ignores Xcode's settings. The linker strips before it signs. The padding
// leaves room in the header for somebody else's signature.
const FOR_MAC = {
  GYP_DEFINES: `${process.env.GYP_DEFINES ?? ''} OS=mac`,
  CXXFLAGS: '-std=gnu++17 -O2 -g0 -Werror=unguarded-availability -Wno-unused-command-line-argument',
  LDFLAGS: `-O2 -s -Wl,-headerpad,0x100 -Wl,-undefined,dynamic_lookup "${path.resolve('scripts/zig/darwin_hidden.cc')}"`,
};

const recipeFor = (target: Target) => ({
  output: `prebuilds/${target.platform}-${target.arch}/posix-dirent${target.libc ? `.${target.libc}` : ''}.node`,
  inputs: ['binding.gyp', 'native', 'package-lock.json', 'scripts/zig'],
  settings: [target.zig, hasOwnZig, target.libc ? FOR_LINUX : FOR_MAC],
  stamp: `out/prebuild-${nameOf(target)}.stamp`,
});

function prebuild(target: Target, compiler: NodeJS.ProcessEnv): void {
  const { platform, arch, libc } = target;
  need(...INSPECTORS);
  // In a copy, so that the checkout's own build is left alone.
  const cwd = stage(`prebuild-${nameOf(target)}`);
  const env = {
    ...nodeHeaders(),
    ...compiler,
    ...(libc ? FOR_LINUX : FOR_MAC),
    PREBUILD_NODE_GYP: tool('node-gyp'),
    JOBS: 'max',
  };
  const args = ['--napi', '--platform', platform, '--arch', arch, '--out', process.cwd()];
  if (libc) args.push('--tag-libc', '--libc', libc);
  run(tool('prebuildify'), [...args, '--target', process.versions.node], {
    cwd,
    env,
    quiet: true,
    uses: BUILD_TOOLS,
  });

  const { output } = recipeFor(target);
  const faults = libc ? faultsOnLinux(output) : faultsOnMac(output, arch);
  if (faults.length === 0) return;
  fs.rmSync(output);
  for (const fault of faults) console.error(`${output} ${fault}`);
  process.exit(1);
}

if (process.argv.includes('--official') && !hasOwnZig) {
  console.error('A release is built with the official Zig: put it on PATH.');
  process.exit(1);
}

for (const target of TARGETS) {
  const recipe = recipeFor(target);
  if (isFresh(recipe)) continue;
  const compiler = process.argv.includes('--prune') ? undefined : crossEnvironment(target.zig);
  if (compiler) {
    ifStale(recipe, () => prebuild(target, compiler));
  } else {
    fs.rmSync(recipe.output, { force: true });
    console.error(`${recipe.output} is left out; \`npm run prebuilds\` makes it, given Zig`);
    if (process.argv.includes('--all')) process.exitCode = 1;
  }
}
