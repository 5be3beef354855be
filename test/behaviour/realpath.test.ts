import fs from 'node:fs';
import { dirname } from 'node:path';
import fc from 'fast-check';
import { AT_FDCWD, opendir, opendirAt, realpathAt } from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isLinux, isMusl, isPortable, scaled } from '../support/environment';
import { plant, randomLinkTree, randomPath } from '../support/links';
import { asOrdinaryUser, attempt, inWorker, thrownBy, withFd, workIn } from '../support/process';
import { nest, numbered, tree } from '../support/tree';

// Apple's realpath takes a file for a directory, so there it says nothing about ENOTDIR.
const isLenient = attempt(() => fs.realpathSync.native('/dev/null/')) !== 'ENOTDIR';

function oracle(root, path) {
  if (isLenient && attempt(() => realpathAt(root, path)) === 'ENOTDIR') return 'ENOTDIR';
  return attempt(() => fs.realpathSync.native(`${root}/${path}`));
}

test.each([
  ['l/..', '/a'],
  ['a/../a/b/../../code.c', '/code.c'],
  ['a//b/./', '/a/b'],
  ['.', ''],
  ['absolute/b', '/a/b'],
])('%j resolves to %j under the base', (path, expected) => {
  const root = tree('a/b/', 'l -> a/b', 'code.c');
  fs.symlinkSync(`${root}/a`, `${root}/absolute`);
  using dir = opendir(root);
  expect(realpathAt(dir, path)).toBe(root + expected);
  expect(realpathAt(root, path)).toBe(root + expected);
});

test('.. from / is /', () => {
  expect(realpathAt('/', '..')).toBe('/');
  expect(withFd('/', (fd) => realpathAt(fd, '../dev/..'))).toBe('/');
});

test('AT_FDCWD is the working directory', () => {
  expect(realpathAt(AT_FDCWD, 'test/..')).toBe(process.cwd());
});

describe('the working directory', () => {
  test('may be /', () => {
    workIn('/');
    expect([realpathAt(AT_FDCWD, 'dev'), realpathAt('dev', '..')]).toEqual(['/dev', '/']);
  });

  test('is ENOENT once removed', () => {
    const root = tree('gone/');
    workIn(`${root}/gone`);
    fs.rmdirSync(`${root}/gone`);
    expect(attempt(() => realpathAt(AT_FDCWD, '.'))).toBe('ENOENT');
  });

  test.runIf(isLinux)(
    'may be below a directory that cannot be searched',
    asOrdinaryUser(() => {
      const root = tree('shut/a/f');
      workIn(`${root}/shut/a`);
      fs.chmodSync(`${root}/shut`, 0);
      expect(realpathAt(AT_FDCWD, 'f')).toBe(`${root}/shut/a/f`);
    }),
  );
});

test.each([
  ['', 'ENOENT'],
  ['file/', 'ENOTDIR'],
  ['file/.', 'ENOTDIR'],
  ['file/..', 'ENOTDIR'],
  ['dangling', 'ENOENT'],
  ['missing/..', 'ENOENT'],
  ['a', 'ELOOP'],
  ['x'.repeat(256), 'ENAMETOOLONG'],
])('%j is %s', (path, code) => {
  const root = tree('file', 'dangling -> missing', 'a -> b', 'b -> a');
  expect(attempt(() => realpathAt(root, path))).toBe(code);
});

test('a base that is a file is ENOTDIR', () => {
  const file = `${tree('f')}/f`;
  expect(attempt(() => realpathAt(file, '.'))).toBe('ENOTDIR');
  expect(withFd(file, (fd) => attempt(() => realpathAt(fd, '.')))).toBe('ENOTDIR');
});

test.each([false, true])('a base must exist (allowMissing: %s)', (allowMissing) => {
  const root = tree('f', 'dangling -> missing');
  for (const [base, code] of [
    [`${root}/missing`, 'ENOENT'],
    [`${root}/missing/..`, 'ENOENT'],
    [`${root}/dangling`, 'ENOENT'],
    ['', 'ENOENT'],
    [`${root}/f`, 'ENOTDIR'],
    [root.padEnd(2 ** 20 + 1, '/'), 'ENAMETOOLONG'],
  ]) {
    const error = thrownBy(() => realpathAt(base, 'x', { allowMissing }));
    expect([error.code, error.message.endsWith('could not be opened)')]).toEqual([code, true]);
  }
  const tooLong = './'.repeat(2 ** 19 + 1);
  expect(attempt(() => realpathAt(root, tooLong, { allowMissing }))).toBe('ENAMETOOLONG');
});

test(
  '.. from a base that cannot be searched is EACCES',
  asOrdinaryUser(() => {
    const root = tree('sealed/');
    using dir = opendirAt(root, 'sealed');
    fs.chmodSync(`${root}/sealed`, 0);
    for (const base of [dir, dir.fd, `${root}/sealed`])
      expect(attempt(() => realpathAt(base, '..'))).toBe('EACCES');
  }),
);

test.runIf(isLinux)('40 links resolve, and 41 do not', () => {
  const root = tree('l0', ...numbered(41).map((_, i) => `l${i + 1} -> l${i}`));
  expect(realpathAt(root, 'l40')).toBe(`${root}/l0`);
  expect(attempt(() => realpathAt(root, 'l41'))).toBe('ELOOP');
});

test('it agrees with realpath(3) on random trees of links', () => {
  const outcomes = new Set();
  const paths = fc.array(randomPath, { minLength: 40, maxLength: 40 });
  const property = fc.property(randomLinkTree, paths, (nodes, paths) => {
    const root = tree();
    plant(root, nodes);
    using dir = opendir(root);
    for (const path of paths) {
      const expected = oracle(root, path);
      outcomes.add(expected.startsWith('/') ? 'found' : expected);
      expect(
        attempt(() => realpathAt(dir, path)),
        path,
      ).toBe(expected);
      if (expected === 'ENOENT') continue;
      expect(
        attempt(() => realpathAt(dir, path, { allowMissing: true })),
        path,
      ).toBe(expected);
    }
  });
  fc.assert(property, { seed: 4, numRuns: scaled(150) });
  expect([...outcomes].sort()).toEqual(['ELOOP', 'ENOENT', 'ENOTDIR', 'found']);
});

describe('the base', () => {
  test('is found under its new name after a rename', () => {
    const root = tree('a/f', 'b/');
    using dir = opendirAt(root, 'a');
    fs.renameSync(`${root}/a`, `${root}/b/c`);
    expect(realpathAt(dir, 'f')).toBe(`${root}/b/c/f`);
  });

  test('is ENOENT once removed, even if its name in /proc exists', () => {
    const root = tree('a/', 'a (deleted)/');
    using dir = opendirAt(root, 'a');
    fs.rmdirSync(`${root}/a`);
    for (const path of ['.', '..', './..', 'x']) {
      expect(
        attempt(() => realpathAt(dir, path)),
        path,
      ).toBe('ENOENT');
      expect(
        attempt(() => realpathAt(dir, path, { allowMissing: true })),
        path,
      ).toBe('ENOENT');
    }
  });

  test('keeps a name that really ends in " (deleted)"', () => {
    const root = tree('a (deleted)/');
    using dir = opendirAt(root, 'a (deleted)');
    expect(realpathAt(dir, '.')).toBe(`${root}/a (deleted)`);
  });
});

test('a result beyond PATH_MAX is right, from above and from inside', () => {
  const root = tree();
  const deep = nest(root, 60, 'd'.repeat(200), () => fs.symlinkSync('..', 'up'));
  expect(realpathAt(root, `${deep}/up`)).toBe(`${root}/${dirname(deep)}`);
  using dir = opendirAt(root, deep);
  expect(realpathAt(dir, '.')).toBe(`${root}/${deep}`);
});

test(
  'permissions count as they do for realpath(3)',
  asOrdinaryUser(() => {
    const root = tree('sealed/f', 'passage/f', 'unreadable');
    fs.chmodSync(`${root}/sealed`, 0o000);
    fs.chmodSync(`${root}/passage`, 0o111);
    fs.chmodSync(`${root}/unreadable`, 0o000);
    using dir = opendir(root);
    for (const path of ['sealed', 'sealed/', 'sealed/.', 'sealed/..', 'sealed/f', 'unreadable']) {
      // Unlike that of glibc and ours, the realpath of musl needs to search dir for dir/..
      if (isMusl && path === 'sealed/..') continue;
      expect(
        attempt(() => realpathAt(dir, path)),
        path,
      ).toBe(oracle(root, path));
    }
    expect(realpathAt(`${root}/passage`, 'f')).toBe(`${root}/passage/f`);
    expect(attempt(() => realpathAt(dir, 'sealed/new', { allowMissing: true }))).toBe('EACCES');
  }),
);

test.skipIf(isPortable)(
  'a base below a directory that cannot be searched is named, as by getcwd',
  asOrdinaryUser(() => {
    const root = tree('shut/a/b/');
    using dir = opendirAt(root, 'shut/a');
    using removed = opendirAt(dir, 'b');
    fs.rmdirSync(`${root}/shut/a/b`);
    fs.chmodSync(`${root}/shut`, 0);
    expect([realpathAt(dir, '.'), realpathAt(dir.fd, '.')]).toEqual(
      Array(2).fill(`${root}/shut/a`),
    );
    expect(attempt(() => realpathAt(removed, '.'))).toBe('ENOENT');
  }),
);

test.each([
  ['new', '/new'],
  ['l/new/deeper/', '/a/b/new/deeper'],
  ['dangling/x', '/a/missing/x'],
  ['new/../l', '/a/b'],
  ['new/./x/../y', '/new/y'],
])('allowMissing resolves %j to %j', (path, expected) => {
  const root = tree('a/b/', 'l -> a/b', 'dangling -> a/missing');
  expect(realpathAt(root, path, { allowMissing: true })).toBe(root + expected);
});

test('four workers resolve from four bases at once, and the working directory stays', async () => {
  const cwd = process.cwd();
  const roots = numbered(4).map(() => tree('a/b/', 'l -> a/b'));
  const workers = roots.map((root) =>
    inWorker(({ posix }, root) => {
      const dir = posix.opendir(root);
      return [...new Set(Array.from({ length: 2000 }, () => posix.realpathAt(dir, 'l/..')))];
    }, root),
  );
  const results = await Promise.all(workers.map(({ result }) => result));
  await Promise.all(workers.map(({ exited }) => exited));
  expect(results).toEqual(roots.map((root) => [`${root}/a`]));
  expect(process.cwd()).toBe(cwd);
});
