// Compiles and links for the BSDs, which have no prebuilt binary, with warnings as errors.
import { outputOf } from './support/tools.mjs';
import { buildVariant } from './support/variant.mjs';
import { crossEnvironment } from './support/zig.mjs';

const TARGETS = ['x86_64-freebsd', 'x86_64-openbsd'];

for (const target of TARGETS) {
  const compiler = crossEnvironment(target);
  if (compiler === undefined) {
    console.error('This needs `zig` on PATH.');
    process.exit(1);
  }
  const directory = buildVariant(target, {
    ...compiler,
    // binding.gyp treats the BSDs alike, and Node's own flags for OpenBSD are beyond Zig's linker.
    GYP_DEFINES: 'OS=freebsd werror=1',
    // Zig lacks the start-up file that OpenBSD's stack protector needs.
    CXXFLAGS: '-O0 -g0 -fno-stack-protector -Wno-unused-command-line-argument',
    // The C++ library takes minutes to build, and an addon links without it.
    LDFLAGS: '-nostdlib++',
  });
  // The linker lets an addon leave any symbol undefined, but none of ours may be.
  const binary = `${directory}/build/Release/posix_dirent.node`;
  const missing = outputOf('llvm-nm', '-u', binary).match(/\S*posix_dirent\S*/g);
  console.log(`${target}: ${missing ? `lacks ${missing.join(', ')}` : 'compiled and linked'}`);
  if (missing) process.exitCode = 1;
}
