// How many system calls realpathAt makes on macOS, and what it does when one of them is refused.
import fs from 'node:fs';
import { AT_FDCWD, opendir, realpathAt } from 'posix-dirent';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { despite, meddling } from '../support/faults';
import { attempt, workIn } from '../support/process';
import { numbered, tree, treeOnDisk } from '../support/tree';

// Apple's getcwd is made of open, fstat, fcntl, close and stat (Libc, gen/FreeBSD/getcwd.c).
const costOf = (call) => (call === 'getcwd' ? 5 : 1);
const namesIn = (path) => path.split('/').filter(Boolean).length;

/** Resolves `path` from `root` by each kind of base, and checks the outcome and the count. */
async function expectFewCalls(root, path, expected, { options, inLinks = 0 } = {}) {
  workIn(root);
  using dir = opendir(root);
  // A base that is open is not looked up again, so its names do not count.
  const [own, all] = [path, `${root}/${path}`].map((text) => namesIn(text) + inLinks);
  for (const [kind, base, given, names] of [
    ['a Dir', dir, path, own],
    ['an fd', dir.fd, path, own],
    ['an absolute path', AT_FDCWD, `${root}/${path}`, all],
    ['a base by name', root, path, all],
    ['a base with a slash', `${root}/`, path, all],
    ['a relative base', '.', path, all],
    ['the working directory', AT_FDCWD, path, all],
  ]) {
    const { value, calls } = await meddling({}, () =>
      attempt(() => realpathAt(base, given, options)),
    );
    expect(value, kind).toBe(expected);
    const count = calls.reduce((total, call) => total + costOf(call), 0);
    expect(count, `${kind}: ${calls}`).toBeLessThanOrEqual(names + 6);
  }
}

describe.each([1, 4, 10, 100])('%i names take at most six more calls than that', (count) => {
  const names = numbered(count, 'Name').join('/');

  test.each([
    ['as they are', names, `/${names}`],
    ['in the wrong case', names.toUpperCase(), `/${names}`],
    ['and as many times ..', `${names}${'/..'.repeat(count)}`, ''],
  ])('%s', async (_, path, expected) => {
    const root = treeOnDisk(`${names}/`);
    await expectFewCalls(root, path, root + expected);
  });

  test('with a missing one at the end', async () => {
    const root = treeOnDisk(`${names}/`);
    await expectFewCalls(root, `${names}/new`, 'ENOENT');
    const options = { allowMissing: true };
    await expectFewCalls(root, `${names}/new`, `${root}/${names}/new`, { options });
  });

  test('in the target of a link', async () => {
    const root = treeOnDisk(`${names}/f`, `link -> ${names}`);
    await expectFewCalls(root, 'link/f', `${root}/${names}/f`, { inLinks: count });
  });
});

test('so does a path that climbs above its base', async () => {
  const root = treeOnDisk();
  await expectFewCalls(root, '../'.repeat(8), root.split('/').slice(0, -8).join('/'));
});

test('so does a file with several hard links', async () => {
  const root = treeOnDisk('first');
  fs.linkSync(`${root}/first`, `${root}/second`);
  await expectFewCalls(root, 'second', `${root}/second`);
});

test('so does a path across a mount point', async () => {
  const { value, calls } = await meddling({}, () => realpathAt(AT_FDCWD, '/dev/null'));
  expect([value, calls.length <= 2 + 6], `${calls}`).toEqual(['/dev/null', true]);
});

test('a sandbox that lets no directory be opened does not stop it', async () => {
  const root = tree('a/b/f', 'link -> a/b');
  using dir = opendir(root);
  const found = await despite({ fail: { calls: ['openat'], code: 'EPERM' } }, () => [
    realpathAt(root, 'link/f'),
    realpathAt(dir, 'link/f'),
    realpathAt(AT_FDCWD, `${root}/link/f`),
  ]);
  expect(found).toEqual(Array(3).fill(`${root}/a/b/f`));
});

test('on a volume that heeds case, the name of a hard link elsewhere is not taken', () => {
  const root = tree('a/file', 'a/FILE = another', 'b/');
  fs.linkSync(`${root}/a/file`, `${root}/b/FILE`);
  vi.stubEnv('TEST_OTHER_LINK', 'FILE');
  onTestFinished(() => vi.unstubAllEnvs());
  expect(realpathAt(root, 'a/file')).toBe(`${root}/a/file`);
});

describe('where getattrlistat fails', () => {
  const resolving = (code, root, path) =>
    despite({ fail: { calls: ['getattrlistat'], code } }, () =>
      attempt(() => realpathAt(root, path)),
    );

  test.each(['ENOTSUP', 'EINVAL'])('with %s, each name stays as it was given', async (code) => {
    const root = tree('Src/f', 'link -> src');
    expect(await resolving(code, root, 'link/f')).toBe(`${root}/src/f`);
    expect(await resolving(code, root, 'link/f/')).toBe('ENOTDIR');
  });

  test('with any other error, so does the call', async () => {
    expect(await resolving('EIO', tree('f'), 'f')).toBe('EIO');
  });
});
