import fs from 'node:fs';
import fc from 'fast-check';
import { opendir, opendirAt, realpathAt } from 'posix-dirent';
import { expect, test } from 'vitest';
import { despite } from '../support/faults';
import { plant, randomLinkTree, randomPath } from '../support/links';
import { attempt } from '../support/process';
import { tree } from '../support/tree';

test('without /proc it still agrees with realpath(3)', async () => {
  const paths = fc.array(randomPath, { minLength: 20, maxLength: 20 });
  const property = fc.property(randomLinkTree, paths, (nodes, paths) => {
    const root = tree();
    plant(root, nodes);
    using dir = opendir(root);
    for (const path of paths) {
      const expected = attempt(() => fs.realpathSync.native(`${root}/${path}`));
      expect(
        attempt(() => realpathAt(dir, path)),
        path,
      ).toBe(expected);
    }
  });
  await despite({ noProc: true }, () => fc.assert(property, { seed: 5, numRuns: 50 }));
});

test('without /proc it climbs across a mount point', async () => {
  using dir = opendir('/proc/sys');
  expect(await despite({ noProc: true }, () => realpathAt(dir, '.'))).toBe('/proc/sys');
});

test('without /proc it climbs where d_ino and d_type say nothing', async () => {
  const root = tree('a/b/', 'a/c/');
  using dir = opendirAt(root, 'a/b');
  const plan = { noProc: true, unknownTypes: true, bigInodes: true };
  expect(await despite(plan, () => realpathAt(dir, '.'))).toBe(`${root}/a/b`);
});
