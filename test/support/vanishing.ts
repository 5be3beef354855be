// The worst moment for a directory to vanish, found by trying every moment: it is removed, or
// exchanged with something else, just before a traversal's first, second, … system call.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { expect } from 'vitest';
import { meddling } from './faults';
import { add } from './tree';

// From this depth on, the engine asks each directory for its identity.
const DEEP = 'abcdefghijklmnop'.replace(/./g, '$&/');

/** Each has a tree, and the path in it that is changed. `a/f` and `z/f` are always there too. */
export const SCENES = {
  'a directory with contents': ['m', ['m/f', 'm/g', 'm/sub/f', 'm/l -> sub']],
  // The engine checks that such a tree does not go on for ever.
  'a directory whose names repeat': ['m/pkg', ['m/pkg/m/pkg/f']],
  'a deep directory': [`${DEEP}m`, [`${DEEP}m/sub/f`]],
  'the target of a link': ['m', ['m/f', 'l -> m']],
};

/** What takes the directory's place, if anything does. */
export const SUCCESSORS = {
  nothing: undefined,
  'a file': 'successor',
  'a link that leads nowhere': 'successor -> nowhere',
  'another directory': 'successor/f',
};

const walking = (options, beneath) => (root) => {
  using dir = posix.opendir(root, { beneath });
  const entries = posix.walk(dir, { ...options, threads: 1 }).toArray();
  return entries.filter((entry) => !entry.error).map((entry) => entry.path);
};

/** Each returns the paths that it has found, or their number. */
export const TRAVERSALS = {
  walk: walking({}),
  'a sorted walk with stats': walking({ sort: 'name', stat: true, prune: /^none$/ }),
  'a walk that follows links': walking({ follow: true, sameFileSystem: true }),
  'a confined walk that follows links': walking({ follow: true }, true),
  'a walk on four fds': walking({ maxOpen: 4, prune: () => false }),
  diskUsage(root) {
    const { files, directories } = posix.diskUsage(root, { threads: 1 });
    return files + directories - 1;
  },
  removeAt(root) {
    posix.removeAt(root, 'top', { recursive: true, threads: 1 });
    return [];
  },
};

/**
 * Runs the traversal once for each of its system calls, with the change made just before that call.
 * It must never fail, and must find every entry that the change has not touched. The trees are made
 * in `source`, and traversed in `view`, which is the same directory or a mount of it.
 */
export async function sweepChange({ source, view, scene, successor, traversal, plan }) {
  const [victim, entries] = SCENES[scene];
  let at = 0;
  for (let wasReached = true; wasReached; ) {
    // A new name each time, of which no cache knows yet.
    const name = fs.mkdtempSync(`${source}/`).slice(source.length + 1);
    const root = `${source}/${name}/root`;
    add(`${root}/top`, ['a/f', 'z/f', ...entries]);
    const path = `${root}/top/${victim}`;
    const isTouched = (found) => [victim, 'l'].some((p) => `${found}/`.startsWith(`top/${p}/`));
    const untouched = fs.readdirSync(root, { recursive: true }).filter((p) => !isTouched(p));

    at++;
    const change = SUCCESSORS[successor]
      ? { swap: { at, paths: [path, `${source}/${name}/successor`] } }
      : { remove: { at, path } };
    if (change.swap) add(`${source}/${name}`, [SUCCESSORS[successor]]);
    const { value, error, injected } = await meddling({ ...plan, ...change }, () =>
      TRAVERSALS[traversal](`${view}/${name}/root`),
    );

    const moment = `${scene}, replaced by ${successor} before call ${at}`;
    expect(error, moment).toBeUndefined();
    if (traversal === 'removeAt') expect(fs.readdirSync(root), moment).toEqual([]);
    else if (traversal === 'diskUsage')
      expect(value, moment).toBeGreaterThanOrEqual(untouched.length);
    else expect(value.filter((p) => !isTouched(p)).sort(), moment).toEqual(untouched.sort());
    wasReached = injected > 0;
  }
  expect(at).toBeGreaterThan(10);
}
