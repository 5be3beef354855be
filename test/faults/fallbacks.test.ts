// A kernel or a file system declines one call, and the addon finds another way or says so plainly.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { isPortable } from '../support/environment';
import { despite, meddling, NO_OPENAT2, release } from '../support/faults';
import { modeOf, read } from '../support/files';
import { asOrdinaryUser, attempt, withFd, workIn } from '../support/process';
import { numbered, tree } from '../support/tree';

const failing = (call, code, to) => ({ fail: { calls: [call], code, to } });

test('without renameat2, noReplace is ENOTSUP', async () => {
  const root = tree('a');
  const rename = () => attempt(() => posix.renameAt(root, 'a', root, 'b', { noReplace: true }));
  expect(await despite(failing('renameat2', 'ENOSYS'), rename)).toBe('ENOTSUP');
});

test.each(['EOPNOTSUPP', 'EINVAL'])('where statx is %s, a stat still works', async (code) => {
  const root = tree('f = abc');
  expect(await despite(failing('statx', code), () => posix.statAt(root, 'f').size)).toBe(3);
});

test('without fstatfs, a confined link is still followed', async () => {
  using dir = posix.opendir(tree('f = abc', 'l -> f'), { beneath: true });
  const fail = [NO_OPENAT2, { calls: ['fstatfs'], code: 'ENOSYS' }];
  expect(await despite({ fail }, () => posix.statAt(dir, 'l').size)).toBe(3);
});

test('a chmod that has to open its file changes a directory, and declines a pipe', async () => {
  const root = tree('d/');
  posix.mkfifoAt(root, 'pipe');
  const fail = [
    { calls: ['fchmodat2'], code: 'ENOSYS' },
    { calls: ['fchmodat'], code: 'ENOTSUP' },
  ];
  const change = (name) => attempt(() => posix.chmodAt(root, name, 0o701, { follow: false }));
  expect(await despite({ fail }, () => ['d', 'pipe'].map(change))).toEqual([undefined, 'ENOTSUP']);
  expect(modeOf(`${root}/d`)).toBe(0o701);
});

test('a copy waits for a source that another process has a lease on', async () => {
  const root = tree('f = text');
  using dir = posix.opendir(root);
  const { injected } = await meddling(failing('openat', 'EWOULDBLOCK', 1), () =>
    posix.copyFileAt(dir, 'f', dir, 'g'),
  );
  expect([injected, read(`${root}/g`)]).toEqual([1, 'text']);
});

describe('realpathAt', () => {
  test('looks again at a name that has just stopped being a link', async () => {
    const root = tree('a/', 'l -> a');
    for (let nth = 1, reached = true; reached; nth++) {
      const fail = [NO_OPENAT2, { calls: ['readlinkat'], code: 'EINVAL', from: nth, to: nth }];
      const { value, injected } = await meddling({ fail, noProc: true }, () =>
        posix.realpathAt(root, 'l/new', { allowMissing: true }),
      );
      expect(value, `call ${nth}`).toBe(`${root}/a/new`);
      reached = injected > 0;
    }
  });

  test('finds the working directory where getcwd cannot name it', async () => {
    const root = tree('a/f');
    workIn(root);
    const resolve = () => [posix.realpathAt(posix.AT_FDCWD, 'a/f'), posix.realpathAt('a', 'f')];
    const found = await despite(failing('getcwd', 'ENAMETOOLONG'), resolve);
    expect(found).toEqual([`${root}/a/f`, `${root}/a/f`]);
  });
});

describe.skipIf(isPortable)('an atomic write over a file whose ACL cannot be read', () => {
  const replace = async (plan, mode) => {
    const root = tree('f = old');
    fs.chmodSync(`${root}/f`, mode);
    await despite(plan, () => posix.writeFileAt(root, 'f', 'new', { atomic: true }));
    return modeOf(`${root}/f`);
  };

  test('lets in only the owner, since that ACL may shut anybody out', async () => {
    expect(await replace(failing('getxattr', 'EACCES'), 0o664)).toBe(0o600);
  });

  test(
    'does the same without /proc, if the file cannot be opened',
    asOrdinaryUser(async () => {
      expect(await replace({ noProc: true }, 0o264)).toBe(0o200);
    }),
  );
});

describe('without statx, calls that wait on one borrowed fd', () => {
  const noStatx = failing('statx', 'EOPNOTSUPP');
  const makeIn = (fd, name) => promises.mkdirAt(fd, `${name}/x`, { recursive: true });
  const startTwenty = (root) => withFd(root, (fd) => numbered(20).map((name) => makeIn(fd, name)));

  test('share one copy of it', async () => {
    const root = tree();
    const delay = { calls: ['mkdirat'], ms: 200_000 };
    const { calls } = await meddling({ ...noStatx, delay }, () => {
      const all = startTwenty(root);
      release();
      return Promise.all(all);
    });
    expect(fs.readdirSync(root)).toHaveLength(20);
    expect(calls.filter((call) => call === 'fcntl')).toHaveLength(1);
  });

  test.each([false, true])(
    'do not share it with the next owner of its number (all inode numbers alike: %s)',
    async (sharedInodes) => {
      const roots = [tree(), tree()];
      const plan = { ...noStatx, noProc: true, sharedInodes };
      await despite(plan, () => Promise.all(roots.flatMap(startTwenty)));
      expect(roots.map((root) => fs.readdirSync(root).length)).toEqual([20, 20]);
    },
  );
});
