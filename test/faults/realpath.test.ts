import fs from 'node:fs';
import fc from 'fast-check';
import { AT_FDCWD, opendir, opendirAt, realpathAt } from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { expectAllRoutesAgree, seasonedDirs } from '../support/bases';
import { isPortable, scaled } from '../support/environment';
import { despite, meddling, NO_OPENAT2 } from '../support/faults';
import { plant, randomLinkTree, randomPath } from '../support/links';
import { attempt } from '../support/process';
import { tree } from '../support/tree';

// Each changes the way to the base `top/up/base`, and returns the name that it has afterwards.
const UPHEAVALS = {
  'left alone': (top) => `${top}/up/base`,
  moved(top) {
    fs.renameSync(`${top}/up/base`, `${top}/up/moved`);
    return `${top}/up/moved`;
  },
  'moved, and replaced by a copy'(top) {
    fs.renameSync(`${top}/up/base`, `${top}/moved`);
    fs.cpSync(`${top}/moved`, `${top}/up/base`, { recursive: true, verbatimSymlinks: true });
    return `${top}/moved`;
  },
  'replaced by a link to its new place'(top) {
    fs.renameSync(`${top}/up/base`, `${top}/moved`);
    fs.symlinkSync('../moved', `${top}/up/base`);
    return `${top}/up/base`;
  },
  'below an ancestor that is moved'(top) {
    fs.renameSync(`${top}/up`, `${top}/moved`);
    return `${top}/moved/base`;
  },
  'below an ancestor that is replaced by a link'(top) {
    fs.renameSync(`${top}/up`, `${top}/moved`);
    fs.symlinkSync('moved', `${top}/up`);
    return `${top}/up/base`;
  },
};

describe.each([
  ['as it is', {}],
  ['without /proc', { noProc: true }],
  ['without openat2', { fail: NO_OPENAT2 }],
  ['without either', { noProc: true, fail: NO_OPENAT2 }],
])('on a system %s', (_, plan) => {
  const paths = fc.array(randomPath, { minLength: 15, maxLength: 15 });
  const onMazes = (check) => {
    const property = fc.property(randomLinkTree, paths, (nodes, paths) => {
      const top = tree('up/base/');
      plant(`${top}/up/base`, nodes);
      using dirs = seasonedDirs(`${top}/up/base`);
      check(top, dirs, paths);
    });
    return despite(plan, () => fc.assert(property, { seed: 5, numRuns: scaled(15) }));
  };

  test.each(Object.keys(UPHEAVALS))('every route agrees with realpath(3) from a base %s', (how) =>
    onMazes((top, dirs, paths) => expectAllRoutesAgree(dirs, UPHEAVALS[how](top), paths)),
  );

  test('a base that is removed is ENOENT, though another has taken its name', () =>
    onMazes((top, { free, confined }, paths) => {
      fs.rmSync(`${top}/up`, { recursive: true });
      fs.mkdirSync(`${top}/up/base/a/b`, { recursive: true });
      for (const path of paths) {
        expect(
          attempt(() => realpathAt(free, path)),
          path,
        ).toBe('ENOENT');
        expect(['ENOENT', 'EXDEV']).toContain(attempt(() => realpathAt(confined, path)));
      }
    }));
});

// The plain POSIX build remembers no name, and cannot find one there.
test.skipIf(isPortable)(
  'where all directories share a number, a Dir does not go by its old name',
  async () => {
    const root = tree('a/');
    const found = await despite({ sharedInodes: true }, () => {
      using dirs = seasonedDirs(`${root}/a`);
      fs.renameSync(`${root}/a`, `${root}/b`);
      fs.mkdirSync(`${root}/a`);
      return attempt(() => realpathAt(dirs.free, '.'));
    });
    expect(found).toBe(`${root}/b`);
  },
);

test.skipIf(isPortable)('a path with no link takes three system calls at most', async () => {
  const root = tree('a/b/f');
  using dirs = seasonedDirs(root);
  const callsOf = async (...target) => (await meddling({}, () => realpathAt(...target))).calls;
  expect(await callsOf(AT_FDCWD, `${root}/a/./b/../b/f`)).toEqual(['openat2', 'close']);
  expect(await callsOf(root, 'a/b/f')).toEqual(['openat2', 'close']);
  expect(await callsOf(dirs.free, 'a/b/f')).toEqual(['openat2', 'close', 'statx']);
  expect(await callsOf(AT_FDCWD, 'test')).toEqual(['getcwd', 'openat2', 'close']);
});

test.each(['cur/log', 'real/log', 'latest'])(
  '%s never ends in a name that the file is given during the call',
  async (path) => {
    const root = tree('real/log', 'real/log.1', 'cur -> real', 'latest -> cur/log');
    for (let at = 1, reached = true; reached; at++) {
      using jail = opendir(root, { beneath: true });
      const swap = { at, paths: [`${root}/real/log`, `${root}/real/log.1`] };
      const { value, injected } = await meddling({ swap }, () =>
        [root, jail.fd, jail].map((base) => realpathAt(base, path)),
      );
      expect(value, `call ${at}`).toEqual(Array(3).fill(`${root}/real/log`));
      reached = injected > 0;
    }
  },
);

test('a link that becomes a directory during the call gives the path of one or the other', async () => {
  const found = new Set();
  for (let at = 1, reached = true; reached; at++) {
    const root = tree('a/real/', 'a/b -> real', 'spare/');
    const swap = { at, paths: [`${root}/a/b`, `${root}/spare`] };
    const { value, injected } = await meddling({ swap }, () =>
      realpathAt(root, 'a/b/new', { allowMissing: true }),
    );
    found.add(value?.slice(root.length));
    reached = injected > 0;
  }
  expect([...found].sort()).toEqual(['/a/b/new', '/a/real/new']);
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
