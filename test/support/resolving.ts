// A plain model of how a path is resolved: one name at a time, with lstat and readlink.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { fromBytes, toBytes } from 'posix-dirent';

const MOST_LINKS = 40;

export const lstatOf = (path) => fs.lstatSync(toBytes(path), { throwIfNoEntry: false });

/**
 * The real path of `path` from the real directory `start`, or the code of the error.
 * With `jail`, a step out of that directory is EXDEV.
 */
export function resolved(start, path, { jail, allowMissing } = {}) {
  let here = start;
  let names = [];
  let links = 0;
  // Puts the names of a path in front of those that are left. Returns false if that is not allowed.
  const prepend = (text) => {
    names = [...text.split('/'), ...names];
    if (text.startsWith('/')) here = '/';
    return !(jail && text.startsWith('/'));
  };

  if (!prepend(path)) return 'EXDEV';
  while (names.length > 0) {
    const name = names.shift();
    if (name === '' || name === '.') continue;
    if (name === '..') {
      if (here === jail) return 'EXDEV';
      here = dirname(here);
      continue;
    }
    const next = join(here, name);
    const stat = lstatOf(next);
    if (stat?.isSymbolicLink()) {
      if (++links > MOST_LINKS) return 'ELOOP';
      if (!prepend(fromBytes(fs.readlinkSync(toBytes(next), 'buffer')))) return 'EXDEV';
      continue;
    }
    if (!stat && !allowMissing) return 'ENOENT';
    if (stat && !stat.isDirectory() && names.length > 0) return 'ENOTDIR';
    here = next;
  }
  return here;
}
