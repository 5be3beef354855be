import { join } from 'node:path';

const SUPPORTED = 'posix-dirent needs a POSIX system; on Windows, run it under WSL.';
const NPM_REBUILD = 'npm rebuild posix-dirent --ignore-scripts=false';
const REBUILD = `Install Python 3, make and a C++17 compiler, then have the package built.
  npm 10: ${NPM_REBUILD}
  npm 12: npm install-scripts approve posix-dirent && ${NPM_REBUILD}
  pnpm:   pnpm approve-builds posix-dirent; pnpm rebuild posix-dirent
  Yarn:   npm pkg set dependenciesMeta.posix-dirent.built=true --json && yarn && yarn rebuild
  Bun:    bun pm trust posix-dirent
Under a bundler, mark posix-dirent as external.`;

/** What Node's permission model, if it is on, has to allow before the addon can load. */
function missingFlags(directory: string): string[] {
  const { permission, execArgv, env, platform } = process;
  if (permission === undefined) return [];
  // The outermost one holds node-gyp-build too, however the packages are laid out.
  const packages = directory.replace(/(\/node_modules)\/.*/, '$1');
  // node-gyp-build looks for that file to choose between the glibc and the musl binary.
  const probed = platform === 'linux' && !env.LIBC ? ['/etc/alpine-release'] : [];
  const unreadable = [packages, ...probed].filter((path) => !permission.has('fs.read', path));
  const mayLoad = `${execArgv} ${env.NODE_OPTIONS}`.includes('--allow-addons');
  return [
    ...(mayLoad ? [] : ['--allow-addons']),
    ...unreadable.map((path) => `--allow-fs-read=${path}`),
  ];
}

function remedy(directory: string): string {
  if (process.platform === 'win32') return SUPPORTED;
  const flags = missingFlags(directory);
  return flags.length > 0 ? `Node's permission model is on. Add ${flags.join(' ')}` : REBUILD;
}

/** Loads the local build or the matching prebuilt binary, or says what to do about it. */
export function loadAddon(): unknown {
  // This runs from the bundle, which is directly in dist/.
  const directory = join(__dirname, '..');
  try {
    const load: (directory: string) => unknown = require('node-gyp-build');
    return load(directory);
  } catch (cause) {
    const { platform, arch, version } = process;
    const reason = cause instanceof Error ? cause.message.trim() : String(cause);
    const message =
      `posix-dirent could not load its native addon on ${platform}-${arch} (Node ${version}).\n` +
      `Cause: ${reason}\n` +
      `Fix: ${remedy(directory)}`;
    throw Object.assign(new Error(message, { cause }), { code: 'ERR_DLOPEN_FAILED' });
  }
}
