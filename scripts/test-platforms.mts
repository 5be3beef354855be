// Compiles and links for the systems that cannot be run here, with warnings as errors.
import fs from 'node:fs';
import { buildVariant } from './support/variant.mjs';
import { crossEnvironment } from './support/zig.mjs';

const TARGETS = [
  ['aarch64-macos.11.0', 'OS=mac target_arch=arm64', '-Wl,-undefined,dynamic_lookup'],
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
    // node-gyp passes the flags for make, which a real Mac would not.
    CXXFLAGS: '-O0 -g0 -Wno-unused-command-line-argument',
    // Each of these systems supplies the C++ library when the addon is loaded.
    LDFLAGS: `-s -nostdlib++ ${linking}`,
  });
  // An addon may leave any symbol undefined. In a stripped one, only those still have names.
  const binary = fs.readFileSync(`${directory}/build/Release/posix_dirent.node`, 'latin1');
  const missing = binary.match(/_ZNK?12posix_dirent\w+/g);
  console.log(`${target}: ${missing ? `lacks ${missing.join(', ')}` : 'compiled and linked'}`);
  if (missing) process.exitCode = 1;
}
