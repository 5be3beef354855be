// walkAt and diskUsageAt: a traversal that starts at a path from a base.
import fs from 'node:fs';
import fc from 'fast-check';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { scaled } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import { plant, randomLinkTree } from '../support/links';
import { outcomeOf } from '../support/process';
import { add, numbered, tree } from '../support/tree';

const sort = 'name';
const follow = true;

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  /** The paths of a walk that follows links, with a mark on those that stay links, and its errors. */
  async function followed(base, path) {
    const errors = [];
    const onError = (error) => errors.push(`${error.code} ${error.path}`);
    const entries = await api.walkAt(base, path, { follow, sort, onError }).toArray();
    return [entries.map((entry) => entry.path + (entry.isSymbolicLink() ? '@' : '')), errors];
  }

  test('paths start with the one that was given, and depths from there', async () => {
    const root = tree('src/lib/f', 'other');
    using dir = posix.opendir(root);
    for (const base of [root, dir, dir.fd]) {
      const entries = await api.walkAt(base, './src/', { sort }).toArray();
      expect(entries.map(({ path, depth }) => [path, depth])).toEqual([
        ['src/lib', 1],
        ['src/lib/f', 2],
      ]);
      expect(await api.walkAt(base, Buffer.from('src/lib'), 'buffer').toPaths()).toEqual([
        Buffer.from('src/lib/f'),
      ]);
      expect(await api.diskUsageAt(base, 'src')).toEqual(posix.diskUsage(`${root}/src`));
    }
    expect((await api.diskUsageAt(dir, 'src', { prune: 'lib' })).directories).toBe(1);
  });

  test('an error has the path and the base', async () => {
    const root = tree('f');
    using dir = posix.opendir(root);
    for (const call of [(...args) => api.walkAt(...args).toArray(), api.diskUsageAt]) {
      const failing = (base, path) => expect(async () => call(base, path)).rejects;
      await failing(dir, 'no/x').toMatchObject({ code: 'ENOENT', path: 'no/x', base: root });
      await failing(root, 'f').toMatchObject({ code: 'ENOTDIR', path: 'f', base: root });
      await failing(root, '').toMatchObject({ code: 'ENOENT' });
      await failing(`${root}/no`, 'x').toThrow(`the base '${root}/no'`);
      await failing(999_999, 'x').toThrow('fd 999999');
    }
  });

  test('the boundary of a confined walk is the base, not its root', async () => {
    const top = tree('tenant/lib/f', 'tenant/lib/deep -> ../data', 'tenant/data/g', 'secret/s');
    add(`${top}/tenant`, [
      'a/src/lib -> ../../lib',
      'a/src/d/out -> ../../../../secret',
      'via -> a/src',
    ]);
    using tenant = posix.opendirAt(top, 'tenant', { beneath: true });
    for (const path of ['a/src', 'via', 'lib/../a/src/.']) {
      const below = ['d', 'd/out@', 'lib', 'lib/deep', 'lib/deep/g', 'lib/f'];
      expect(await followed(tenant, path)).toEqual([
        below.map((rest) => `${path}/${rest}`),
        [`EXDEV ${path}/d/out`],
      ]);
    }
    expect(await outcomeOf(() => api.walkAt(tenant, 'a/src/d/out').toPaths())).toBe('EXDEV');
  });

  test('a link to the base is entered, and ends where it comes back to the root', async () => {
    using base = posix.opendir(tree('src/up -> ..', 'f'), { beneath: true });
    expect(await followed(base, 'src')).toEqual([['src/up', 'src/up/f'], ['ELOOP src/up/src']]);
  });

  test('the links that lead to the root do not count against those in the tree', async () => {
    const chain = (name, end) =>
      numbered(30, name).map((link, i) => `${link} -> ${i === 29 ? end : name + (i + 1)}`);
    using base = posix.opendir(
      tree(...chain('a', 'src'), ...chain('b', 'lib'), 'src/l -> ../b0', 'lib/f'),
      { beneath: true },
    );
    expect(await followed(base, 'a0')).toEqual([['a0/l', 'a0/l/f'], []]);
  });

  test('where no link leads out, a confined walk finds what a free one does', async () => {
    let compared = 0;
    const property = fc.asyncProperty(randomLinkTree, randomLinkTree, async (outer, inner) => {
      const root = tree('x/y/z/src/');
      plant(`${root}/x/y/z`, outer);
      plant(`${root}/x/y/z/src`, inner);
      using confined = posix.opendir(root, { beneath: true });
      const found = await followed(confined, 'x/y/z/src');
      if (found[1].some((error) => error.startsWith('EXDEV'))) return;
      expect(found).toEqual(await followed(root, 'x/y/z/src'));
      compared++;
    });
    await fc.assert(property, { seed: 4, numRuns: scaled(30) });
    expect(compared).toBeGreaterThan(2);
  });

  test('a confined walk goes on after its base has been closed and renamed', async () => {
    const top = tree('tenant/src/l -> ../lib', 'tenant/lib/f');
    const tenant = posix.opendirAt(top, 'tenant', { beneath: true });
    const walking = api.walkAt(tenant, 'src', { follow, sort });
    tenant.close();
    fs.renameSync(`${top}/tenant`, `${top}/moved`);
    expect(await walking.toPaths()).toEqual(['src/l', 'src/l/f']);
  });
});
