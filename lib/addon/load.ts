// Loads the native addon, and explains what to do if that fails.
//
// This file ships as a chunk of its own, runs first and imports nothing. If a bundler has put the
// package into an ES module, the very first `require` fails. That has to be the one in this file,
// since only this file can explain the failure.

/** addon.js, at the package's root. */
interface Loader {
  load(): { name?: unknown } | undefined;
  directory(): string;
}

const NAME = 'posix-dirent';

const SUPPORTED = 'posix-dirent needs a POSIX system; on Windows, run it under WSL.';
const NPM_REBUILD = 'npm rebuild posix-dirent --ignore-scripts=false';
const REBUILD = `Install Python 3, make and a C++17 compiler, then have the package built.
  npm 10: ${NPM_REBUILD}
  npm 12: npm install-scripts approve posix-dirent && ${NPM_REBUILD}
  pnpm:   pnpm approve-builds posix-dirent; pnpm rebuild posix-dirent
  Yarn:   npm pkg set dependenciesMeta.posix-dirent.built=true --json && yarn && yarn rebuild
  Bun:    bun pm trust posix-dirent`;
const ALLOW_ADDONS = `Start Node without --no-addons, which may also be in NODE_OPTIONS or a worker's execArgv.`;
const NOEXEC = `is mounted with noexec, so no binary can be loaded from it.
  Install the package on another file system, or mount this one with exec.`;
const BUNDLED_REASON = 'A bundler has copied its JavaScript away from its binary.';
const BUNDLED_FIX = `Leave posix-dirent out of the bundle, and deploy it in node_modules.
  Next.js: serverExternalPackages: ['posix-dirent']
  esbuild: --external:posix-dirent
  webpack: externals: [/^posix-dirent/], externalsType: 'commonjs'
  Rollup:  external: [/^posix-dirent/]
  Vite:    ssr: { external: ['posix-dirent'] }`;

/**
 * The flags that Node's permission model still needs before the addon can load. There are none if
 * the model is off.
 */
function missingFlags(directory: string): string[] {
  const { permission, execArgv, env, platform } = process;
  if (permission === undefined) return [];
  // Ask for the outermost node_modules, which also holds node-gyp-build under any package layout.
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

/**
 * The package's own directory, or undefined if this code has been copied elsewhere, as by a
 * bundler.
 */
function packageDirectory(loader: Loader): string | undefined {
  let directory: string | undefined;
  try {
    // This throws in a bundle that is an ES module, where there is no __dirname.
    directory = loader.directory();
    const { readFileSync }: typeof import('node:fs') = require('node:fs');
    const { name } = JSON.parse(readFileSync(`${directory}/package.json`, 'utf8'));
    return name === NAME ? directory : undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ERR_ACCESS_DENIED' ? directory : undefined;
  }
}

/** The mount point that `directory` is on, if Linux says that it has the option `noexec`. */
function noexecMountOf(directory: string): string | undefined {
  try {
    const { readFileSync, realpathSync }: typeof import('node:fs') = require('node:fs');
    const path = `${realpathSync(directory)}/`;
    const unescaped = (text: string) =>
      text.replace(/\\(\d{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
    // The directory is on the deepest mount above it, or the last of several at that point.
    const [, point, , options] =
      readFileSync('/proc/self/mounts', 'utf8')
        .split('\n')
        .map((line) => line.split(' ').map(unescaped))
        .filter(([, point]) => point === '/' || path.startsWith(`${point}/`))
        .sort((a, b) => a[1].length - b[1].length)
        .at(-1) ?? [];
    return options?.split(',').includes('noexec') ? point : undefined;
  } catch {
    // This is only advice, and there is other advice to give.
    return undefined;
  }
}

function diagnose(loader: Loader, cause: unknown): [reason: string, fix: string] {
  const reason = cause instanceof Error ? cause.message.trim() : String(cause);
  if (process.platform === 'win32') return [reason, SUPPORTED];
  const directory = packageDirectory(loader);
  if (directory === undefined) return [BUNDLED_REASON, BUNDLED_FIX];
  const flags = missingFlags(directory);
  if (flags.length > 0) return [reason, `Node's permission model is on. Add ${flags.join(' ')}`];
  const { code } = Object(cause) as NodeJS.ErrnoException;
  if (code === 'ERR_DLOPEN_DISABLED') return [reason, ALLOW_ADDONS];
  const mount = noexecMountOf(directory);
  return [reason, mount === undefined ? REBUILD : `${mount} ${NOEXEC}`];
}

/** Loads the local build or the matching prebuilt binary, or says what to do about it. */
function loadAddon(): unknown {
  // The path is relative to dist/, where the built file runs.
  const loader: Loader = require('../addon.js');
  try {
    // node-gyp-build loads whichever binary it finds. Next to a bundle, that may be one of the
    // application's own.
    const addon = loader.load();
    if (addon?.name !== NAME) throw new Error('The binary that was found is of another addon');
    return addon;
  } catch (cause) {
    const { platform, arch, version } = process;
    const [reason, fix] = diagnose(loader, cause);
    const message = `${NAME} could not load its native addon on ${platform}-${arch} (Node ${version}).
Cause: ${reason}
Fix: ${fix}`;
    throw Object.assign(new Error(message, { cause }), { code: 'ERR_DLOPEN_FAILED' });
  }
}

export const addon = loadAddon();
