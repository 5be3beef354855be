import { DT_DIR, opendir } from 'posix-dirent';
import { beforeAll, describe, expect, test } from 'vitest';
import { ENTRY_POINTS, randomTree } from '../support/forest';
import { outcomeOf } from '../support/process';
import { tree } from '../support/tree';

let root = '';
beforeAll(() => {
  root = randomTree(3, 1500);
});

// vitest compares Buffers a byte at a time, which is slow.
const printed = (paths) =>
  paths.map((path) => (Buffer.isBuffer(path) ? [path.toString('hex')] : path));

describe.each(ENTRY_POINTS)('toPaths, %s', (_, { walk }) => {
  test.each([
    {},
    { postOrder: true },
    { minDepth: 2, maxDepth: 5, stat: true },
    { types: [DT_DIR], prune: 'skip*' },
    { match: '*.c' },
    { match: /\.h$/, prune: (dir) => dir.name.startsWith('Z') },
    { encoding: 'buffer' },
    { follow: true, maxDepth: 4 },
  ])('gives the paths of toArray with %o, and the same errors', async (options) => {
    using dir = opendir(root);
    for (const base of [root, `${root}//`, dir]) {
      const errors = [[], []];
      const start = (i) =>
        walk(base, { ...options, sort: 'name', onError: (e) => errors[i].push(e.path) });
      const expected = (await start(0).toArray()).map((entry) => entry.path);
      expect(expected.length).toBeGreaterThan(10);
      expect([printed(await start(1).toPaths()), errors[1]]).toEqual([
        printed(expected),
        errors[0],
      ]);
    }
  });

  test.each(['missing', 'missing/', 'missing//', 'f', 'f/.'])(
    'names the root %s as it was given, if that cannot be opened',
    async (name) => {
      const path = `${tree('f')}/${name}`;
      for (const read of ['toPaths', 'toArray']) {
        await expect(async () => walk(path)[read]()).rejects.toMatchObject({ path });
      }
    },
  );

  test('is an error rather than a short list', async () => {
    const root = tree('a/loop -> ..');
    expect(await outcomeOf(() => walk(root, { follow: true }).toPaths())).toBe('ELOOP');
    const walking = walk(root, { follow: true, onError: () => walking.close() });
    expect(await outcomeOf(() => walking.toPaths())).toBe('ERR_DIR_CLOSED');
  });
});
