import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { hasByteNames, isMac, isPortable } from '../support/environment';
import { storesNegativeTimes } from '../support/files';
import { ENTRY_POINTS } from '../support/forest';
import { snapshot } from '../support/operations';
import { attempt, inChild, inWorker, outcomeOf, thrownBy } from '../support/process';
import { nest, numbered, sortedNames, tree } from '../support/tree';

const { lstatAt, mkdirAt, renameAt, statAt, utimesAt } = posix;
const recursive = true;

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test.runIf(hasByteNames).each([false, true])(
    'every call takes raw bytes and long paths (beneath: %s)',
    async (beneath) => {
      const root = tree();
      const deep = nest(root, 30, 'd'.repeat(200));
      using base = posix.opendir(root, { beneath });
      const at = (name) => `${deep}/\udcff/${name}`;
      await api.mkdirAt(base, at('sub'), { recursive });
      posix.close(await api.openAt(base, at('\udcfe'), 'w'));
      await api.linkAt(base, at('\udcfe'), base, at('hard'));
      await api.renameAt(base, at('hard'), base, at('\udcfd'));
      await api.symlinkAt('\udcfd', base, at('soft'));
      await api.chmodAt(base, at('soft'), 0o700);
      await api.chownAt(base, at('soft'), -1, -1);
      await api.utimesAt(base, at('soft'), 1, 2);
      await api.accessAt(base, at('soft'), fs.constants.X_OK);
      expect(statAt(base, at('\udcfe'))).toMatchObject({ nlink: 2, mode: 0o100700, mtimeMs: 2000 });
      await api.unlinkAt(base, at('\udcfe'));
      await api.rmdirAt(base, at('sub'));
      expect(sortedNames(posix.readdirAt(base, at('')))).toEqual(['soft', '\udcfd']);
      await api.removeAt(base, at(''), { recursive });
      expect(posix.readdirAt(base, deep)).toEqual([]);
    },
  );

  test('rename and link go between two bases', async () => {
    const root = tree('a/f = x', 'b/');
    using from = posix.opendirAt(root, 'a');
    await api.renameAt(from, 'f', `${root}/b`, 'g');
    await api.linkAt(`${root}/b`, 'g', from.fd, 'h');
    expect([fs.readdirSync(`${root}/a`), statAt(root, 'b/g').nlink]).toEqual([['h'], 2]);
  });

  test('noReplace and exchange are atomic, or refused', async () => {
    const root = tree('a = A', 'b = B');
    const rename = (to, options) => outcomeOf(() => api.renameAt(root, 'a', root, to, options));
    const contents = () =>
      fs.readdirSync(root).map((name) => name + fs.readFileSync(`${root}/${name}`));
    const outcomes = [
      await rename('b', { noReplace: true }),
      await rename('b', { exchange: true }),
      await rename('c', { noReplace: true }),
    ];
    expect([outcomes, contents()]).toEqual(
      isPortable && !isMac
        ? [Array(3).fill('ENOTSUP'), ['aA', 'bB']]
        : [
            ['EEXIST', undefined, undefined],
            ['bA', 'cB'],
          ],
    );
  });
});

// The kernels of macOS and the BSDs would follow it.
test.each([false, true])(
  'no call that makes, moves or removes a name follows a link before a slash (beneath: %s)',
  (beneath) => {
    const root = tree('d/dir/', 'd/file = text', 'd/to-dir -> dir', 'd/to-file -> file');
    fs.symlinkSync('missing', `${root}/d/dangling`);
    using base = posix.opendir(root, { beneath });
    const before = snapshot(root);
    for (const [code, call] of [
      ['EEXIST', () => mkdirAt(base, 'd/dangling/')],
      ['EEXIST', () => posix.symlinkAt('x', base, 'd/dangling/')],
      ['EEXIST', () => posix.linkAt(base, 'd/file', base, 'd/dangling/')],
      ['EEXIST', () => posix.mkfifoAt(base, 'd/dangling/')],
      ['ENOTDIR', () => posix.rmdirAt(base, 'd/to-dir//')],
      ['ENOTDIR', () => posix.unlinkAt(base, 'd/to-file/')],
      ['ENOTDIR', () => renameAt(base, 'd/to-dir/', base, 'moved')],
      ['ENOTDIR', () => renameAt(base, 'd/dir', base, 'd/dangling/')],
      ['EISDIR', () => posix.writeFileAt(base, 'd/to-file/', '')],
      ['EISDIR', () => posix.writeFileAt(base, 'd/dangling/', '', { flag: 'wx' })],
      ['EISDIR', () => posix.writeFileAt(base, 'd/dangling/', '', { atomic: true })],
      ['EISDIR', () => posix.copyFileAt(base, 'd/file', base, 'd/dangling/')],
      ['ENOENT', () => posix.writeFileAt(base, 'missing/x/', '')],
      [undefined, () => mkdirAt(base, 'd/new//')],
      [undefined, () => renameAt(base, 'd/new/', base, 'moved/')],
      [undefined, () => posix.rmdirAt(base, 'moved//')],
    ]) {
      expect(attempt(call), `${call}`).toBe(code);
    }
    expect(snapshot(root)).toEqual(before);
  },
);

describe('mkdirAt', () => {
  test('gives each directory it makes the mode', () => {
    const root = tree();
    mkdirAt(root, 'a/b', { recursive, mode: 0o700 });
    expect([statAt(root, 'a').mode, statAt(root, 'a/b').mode]).toEqual([0o40700, 0o40700]);
  });

  test.each([
    ['dir', undefined],
    ['link', undefined],
    ['link/a/b/', undefined],
    ['a/../b/./c/.', undefined],
    ['file', 'EEXIST'],
    ['dangling', 'EEXIST'],
    ['dangling/', 'EEXIST'],
    ['dangling//', 'EEXIST'],
    ['/', undefined],
    ['//', undefined],
    ['file/a/b', 'ENOTDIR'],
    ['dangling/a', 'ENOENT'],
    ['', 'ENOENT'],
  ])('recursive, of %j, gives %s', (path, code) => {
    const root = tree('dir/', 'link -> dir', 'file', 'dangling -> missing');
    expect(attempt(() => mkdirAt(root, path, { recursive }))).toBe(code);
    if (!code) expect(statAt(root, path).isDirectory()).toBe(true);
    expect(fs.existsSync(`${root}/missing`)).toBe(false);
  });

  test('recursive takes an absolute path, and one of 5,000 levels', () => {
    const path = `${tree()}/${'d/'.repeat(5000)}`;
    mkdirAt(posix.AT_FDCWD, path, { recursive });
    expect(statAt(path, '.').isDirectory()).toBe(true);
  });

  test('callers that make the same paths at once all succeed', async () => {
    const root = tree();
    const workers = numbered(4).map((_, i) =>
      inWorker(
        ({ posix }, { root, beneath }) => {
          const base = posix.opendir(root, { beneath });
          for (let i = 0; i < 200; i++) posix.mkdirAt(base, `${i}/a/b/c/d`, { recursive: true });
          return 'done';
        },
        { root, beneath: i % 2 === 0 },
      ),
    );
    expect(await Promise.all(workers.map(({ result }) => result))).toEqual(Array(4).fill('done'));
    await Promise.all(workers.map(({ exited }) => exited));
  });
});

test.for([
  [new Date(1_700_000_000_123), 1_700_000_000_123_000_000n],
  [1_700_000_000.5, 1_700_000_000_500_000_000n],
  [1_700_000_000_123_456_789n, 1_700_000_000_123_456_789n],
  [-1.25, -1_250_000_000n],
  [-1n, -1n],
  [0.9999999999, 1_000_000_000n],
])('utimesAt of %s sets %s ns', ([time, ns], { skip }) => {
  skip(ns < 0n && !storesNegativeTimes(), 'the file system cannot store such times');
  const root = tree('f');
  utimesAt(root, 'f', 7, time);
  expect(lstatAt(root, 'f')).toMatchObject({ atimeNs: 7_000_000_000n, mtimeNs: ns });
});

test.each([false, true])('accessAt asks for the real user (beneath: %s)', (beneath) => {
  const root = tree('f');
  fs.chmodSync(`${root}/f`, 0o444);
  const outcomes = inChild(
    ({ posix, fs }, { root, beneath }) => {
      if (process.getuid() === 0) process.setuid(65534);
      const base = posix.opendir(root, { beneath });
      return [undefined, fs.constants.R_OK, fs.constants.W_OK].map((mode) => {
        try {
          return posix.accessAt(base, 'f', mode) ?? 'allowed';
        } catch (error) {
          return error.code;
        }
      });
    },
    { root, beneath },
  );
  expect(outcomes).toEqual(['allowed', 'allowed', 'EACCES']);
});

test('errors with two paths are those of fs, with the bases added', () => {
  const root = tree('taken');
  const [missing, taken] = [`${root}/missing`, `${root}/taken`];
  const fields = (action) => ({ ...thrownBy(action), message: thrownBy(action).message });
  const withBases = (action) => ({ ...fields(action), base: root, destBase: root });
  expect(fields(() => renameAt(root, missing, root, taken))).toEqual(
    withBases(() => fs.renameSync(missing, taken)),
  );
  expect(fields(() => posix.linkAt(root, missing, root, taken))).toEqual(
    withBases(() => fs.linkSync(missing, taken)),
  );
  expect(fields(() => posix.symlinkAt('x', root, taken))).toEqual(
    withBases(() => fs.symlinkSync('x', taken)),
  );
});

test.each([
  ['mode', (root) => posix.chmodAt(root, 'f')],
  ['mode', (root) => posix.accessAt(root, 'f', 8)],
  ['uid', (root) => posix.chownAt(root, 'f', -2, 0)],
  ['gid', (root) => posix.chownAt(root, 'f', 0, '0')],
  ['atime', (root) => utimesAt(root, 'f', new Date(Number.NaN), 0)],
  ['mtime', (root) => utimesAt(root, 'f', 0, Number.POSITIVE_INFINITY)],
  ['mtime', (root) => utimesAt(root, 'f', 0, 1e30)],
  ['target', (root) => posix.symlinkAt('a\0', root, 'l')],
  ['toBase', (root) => renameAt(root, 'f', null, 'g')],
  [
    'options.exchange',
    (root) => renameAt(root, 'f', root, 'g', { exchange: true, noReplace: true }),
  ],
  ['options.recursive', (root) => posix.removeAt(root, 'f', { recursive: 1 })],
  ['options.threads', (root) => posix.removeAt(root, 'f', { threads: 0 })],
])('misuse of %s is named, and changes nothing', (argument, misuse) => {
  const root = tree('f');
  expect(() => misuse(root)).toThrow(`"${argument}"`);
  expect(fs.readdirSync(root)).toEqual(['f']);
});
