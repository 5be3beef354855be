import fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { isLinux } from './support/environment';
import { du, ENTRY_POINTS, find, limits, randomTree } from './support/forest';
import { asOrdinaryUser, outcomeOf } from './support/process';
import { bigDirectory, tree } from './support/tree';

describe.each(ENTRY_POINTS)('%s', (_, { diskUsage }) => {
  test.runIf(isLinux).each([4, 5])('random tree %i has the size that du gives', async (seed) => {
    const root = randomTree(seed);
    const rows = find(root, '-printf', '%y %s\\n').map((line) => line.split(' '));
    const directories = rows.filter(([type]) => type === 'd').length;
    const expected = {
      files: rows.length - directories,
      directories,
      apparentBytes: rows.reduce((total, [, size]) => total + Number(size), 0),
      allocatedBytes: du(root),
    };
    const property = fc.asyncProperty(fc.record(limits), async (options) => {
      expect(await diskUsage(root, options)).toEqual(expected);
    });
    await fc.assert(property, { seed, numRuns: 16 });
  });

  test('a file with several names is counted once', async () => {
    expect(await diskUsage(bigDirectory(3000))).toMatchObject({ files: 3, directories: 1 });
    const root = tree('a/f = 12345', 'b/');
    const before = await diskUsage(root);
    fs.linkSync(`${root}/a/f`, `${root}/b/f`);
    expect(await diskUsage(root)).toMatchObject({
      files: 1,
      allocatedBytes: before.allocatedBytes,
    });
  });

  test('a sparse file is larger than what is allocated to it', async () => {
    const root = tree('sparse');
    fs.truncateSync(`${root}/sparse`, 2 ** 33);
    const { apparentBytes, allocatedBytes } = await diskUsage(root);
    expect(apparentBytes).toBe(2 ** 33 + fs.statSync(root).size);
    expect(allocatedBytes).toBeLessThan(2 ** 20);
  });

  test('a pruned directory counts for nothing', async () => {
    const root = tree('a/f = x', 'a/skip/g = x');
    const expected = await diskUsage(tree('a/f = x'));
    for (const prune of ['sk*', (dir) => dir.path === `${root}/a/skip`]) {
      expect(await diskUsage(root, { prune })).toMatchObject({
        files: expected.files,
        directories: expected.directories,
      });
    }
  });

  test(
    'what cannot be read is an error, and with onError the rest is counted',
    asOrdinaryUser(async () => {
      const root = tree('f', 'sealed/f', 'blind/f');
      fs.chmodSync(`${root}/sealed`, 0o000);
      fs.chmodSync(`${root}/blind`, 0o444);
      expect(await outcomeOf(() => diskUsage(root))).toBe('EACCES');
      const paths = [];
      const onError = (error) => paths.push(error.path);
      expect(await diskUsage(root, { onError })).toMatchObject({ files: 1, directories: 3 });
      expect(paths.sort()).toEqual([`${root}/blind/f`, `${root}/sealed`]);
      expect(await diskUsage(`${root}/sealed`, { onError })).toMatchObject({ directories: 1 });
    }),
  );

  test('a missing root and an option of walk alone are errors', async () => {
    const root = tree();
    expect(await outcomeOf(() => diskUsage(`${root}/missing`))).toBe('ENOENT');
    expect(await outcomeOf(() => diskUsage(root, { follow: true }))).toBe('ERR_INVALID_ARG_VALUE');
  });
});
