// Compiles and links for the systems that cannot be run here, with warnings as errors.
import { execFileSync } from 'node:child_process';
import { buildVariant } from './support/variant.mjs';
import { crossEnvironment } from './support/zig.mjs';

const TARGETS = [
  ['aarch64-macos.11.0', 'OS=mac target_arch=arm64', '-Wl,-undefined,dynamic_lookup'],
  ['aarch64-linux-musl', 'target_arch=arm64', ''],
  ['x86_64-freebsd', 'OS=freebsd', ''],
  // binding.gyp treats the BSDs alike, and Node's own flags for OpenBSD are beyond Zig's linker.
  ['x86_64-openbsd', 'OS=freebsd', ''],
];

for (const [target, defines, linking] of TARGETS) {
  const compiler = crossEnvironment(target);
  if (compiler === undefined) {
    console.error('This needs `zig` on PATH.');
    process.exit(1);
  }
  const directory = buildVariant(target, {
    ...compiler,
    GYP_DEFINES: `${defines} werror=1`,
    // node-gyp passes the flags for make, which a real Mac would not; and Zig lacks the start-up
    // file that OpenBSD's stack protector needs.
    CXXFLAGS: '-O0 -g0 -fno-stack-protector -Wno-unused-command-line-argument',
    // The C++ library takes minutes to build, and an addon links without it.
    LDFLAGS: `-nostdlib++ ${linking}`,
  });
  // The linker lets an addon leave any symbol undefined, but none of ours may be.
  const binary = `${directory}/build/Release/posix_dirent.node`;
  const missing = execFileSync('llvm-nm', ['-u', binary], { encoding: 'utf8' }).match(
    /\S*posix_dirent\S*/g,
  );
  console.log(`${target}: ${missing ? `lacks ${missing.join(', ')}` : 'compiled and linked'}`);
  if (missing) process.exitCode = 1;
}
