// Small projects that depend on this checkout.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { tree } from './tree';

/** A project that has this checkout as its dependency. */
export function project(...entries) {
  const modules = path.resolve('node_modules');
  return tree(
    `node_modules/posix-dirent -> ${process.cwd()}`,
    ...['@types', 'picomatch', 'ignore', 'tar-stream'].map(
      (name) => `node_modules/${name} -> ${modules}/${name}`,
    ),
    ...entries,
  );
}

/** A project with real copies of the package and of node-gyp-build, as npm lays them out. */
export function installed() {
  const root = tree();
  const copy = (from, to) => fs.cpSync(from, `${root}/node_modules/${to}`, { recursive: true });
  for (const part of ['dist', 'addon.js', 'package.json', 'build/Release/posix_dirent.node'])
    copy(part, `posix-dirent/${part}`);
  copy('node_modules/node-gyp-build', 'node-gyp-build');
  return root;
}

export const node = (cwd, ...args) => spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
