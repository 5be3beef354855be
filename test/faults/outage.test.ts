// A file system that fails for a while, with a code that a removal can cause too. Nothing in the tree
// changes, so nothing may be taken for vanished.
import * as posix from 'posix-dirent';
import { expect, test } from 'vitest';
import { meddling, READS, STATS } from '../support/faults';
import { numbered, tree } from '../support/tree';

const CODES = ['EIO', 'EINVAL', 'ENOTDIR'];

const COUNTS = {
  walk: (root, onError) => posix.walk(root, { threads: 1, onError }).toPaths().length,
  'a walk that follows links': (root, onError) =>
    posix.walk(root, { threads: 1, follow: true, onError }).toPaths().length,
  diskUsage(root, onError) {
    const { files, directories } = posix.diskUsage(root, { threads: 1, onError });
    return files + directories - 1;
  },
};

test.for(Object.entries(COUNTS))(
  'after a short outage, %s is whole or has an error',
  async ([, count]) => {
    const root = tree('a/b/f', 'a/g', 'c/f');
    for (const code of [...CODES, 'ESTALE']) {
      for (const length of [2, 3, 5]) {
        for (let from = 1, wasReached = true; wasReached; from++) {
          let errors = 0;
          const fail = { code, from, to: from + length - 1 };
          const { value, injected } = await meddling({ fail }, () => count(root, () => errors++));
          expect(value === 6 || errors > 0, JSON.stringify(fail)).toBe(true);
          wasReached = injected > 0;
        }
      }
    }
  },
);

test.for(CODES)(
  'entries whose stats keep saying %s have that error, at a few calls each',
  async (code) => {
    const root = tree(...numbered(50).map((name) => `${name}/`));
    const errors = [];
    const options = {
      stat: true,
      follow: true,
      threads: 1,
      onError: (error) => errors.push(error.code),
    };
    const { value, calls } = await meddling({ fail: { calls: STATS, code } }, () =>
      posix.walk(root, options).toArray(),
    );
    expect(value.map((entry) => entry.error.code)).toEqual(Array(50).fill(code));
    expect(errors).toEqual(Array(50).fill(code));
    expect(calls.filter((call) => STATS.includes(call)).length).toBeLessThan(5 * 50);
    expect(calls.filter((call) => call === 'openat').length).toBeLessThan(10);
  },
);

test.for([
  ['EINVAL', READS],
  ['EIO', READS],
  ['EINVAL', ['openat']],
  ['ESTALE', ['openat']],
])('a removal that keeps getting %s from %s says so', async ([code, calls]) => {
  using dir = posix.opendir(tree('top/sub/f'));
  const { error } = await meddling({ fail: { calls, code } }, () =>
    posix.removeAt(dir, 'top', { recursive: true }),
  );
  expect(error.code).toBe(code);
});
