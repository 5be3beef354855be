import fs from 'node:fs';
import { chmodAt } from 'posix-dirent';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hasGnuTools } from '../support/environment';
import { ENTRY_POINTS, randomTree } from '../support/forest';
import { asOrdinaryUser, inChild, outcomeOf } from '../support/process';
import { measuresAsDu } from '../support/properties';
import { bigDirectory, nest, numbered, tree } from '../support/tree';

describe.each(ENTRY_POINTS)('%s', (_, { diskUsage }) => {
  test.runIf(hasGnuTools).each([4, 5])(
    'random tree %i has the size that du gives',
    async (seed) => {
      await measuresAsDu({ diskUsage }, randomTree(seed), { seed, numRuns: 16 });
    },
  );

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

test.each(['posix', 'promises'])(
  'a thousand errors with paths of half a megabyte each arrive in little memory (%s)',
  (entry) => {
    const root = tree();
    const deep = nest(root, 2100, 'd'.repeat(255), (level) => {
      if (level < 2100) return;
      fs.mkdirSync('blind');
      for (const name of numbered(1100)) fs.writeFileSync(`blind/${name}`, '');
      fs.chmodSync('blind', 0o444);
    });
    // The clean-up leaves this to `chmod -R`, which on macOS cannot go so deep.
    onTestFinished(() => chmodAt(root, `${deep}/blind`, 0o755));
    const { count, path, growth } = inChild(
      async (modules, { root, entry }) => {
        const { diskUsage } = modules[entry];
        if (process.getuid() === 0) process.seteuid(65534);
        const before = process.memoryUsage.rss();
        const errors = [];
        await diskUsage(root, { onError: (error) => errors.push(error) });
        const growth = process.memoryUsage.rss() - before;
        return { count: errors.length, path: errors[0].path, growth };
      },
      { root, entry },
    );
    expect([count, path.replace(/\d+$/, '')]).toEqual([1100, `${root}/${deep}/blind/f`]);
    expect(growth).toBeLessThan(200 * 2 ** 20);
  },
);
