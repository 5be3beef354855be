import { join } from 'node:path';

const SUPPORTED = 'posix-dirent needs a POSIX system; on Windows, run it under WSL.';
const REBUILD =
  'Install Python 3, make and a C++17 compiler, then run ' +
  '`npm rebuild posix-dirent --ignore-scripts=false`. ' +
  'Under a bundler, mark posix-dirent as external.';

/** Loads the local build or the matching prebuilt binary, or says what to do about it. */
export function loadAddon(): unknown {
  try {
    const load: (directory: string) => unknown = require('node-gyp-build');
    // This runs from the bundle, which is directly in dist/.
    return load(join(__dirname, '..'));
  } catch (cause) {
    const { platform, arch, version } = process;
    const reason = cause instanceof Error ? cause.message.trim() : String(cause);
    const message =
      `posix-dirent could not load its native addon on ${platform}-${arch} (Node ${version}).\n` +
      `Cause: ${reason}\n` +
      `Fix: ${platform === 'win32' ? SUPPORTED : REBUILD}`;
    throw Object.assign(new Error(message, { cause }), { code: 'ERR_DLOPEN_FAILED' });
  }
}
