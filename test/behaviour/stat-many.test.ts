// statManyAt: each row has the outcome of statAt.
import fs from 'node:fs';
import { constants } from 'node:os';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { hasByteNames, isGVisor, isLinux, isRoot, scaled } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import { plant, randomLinkTree, randomPath } from '../support/links';
import { asOrdinaryUser, attempt, fdLimit, inChild, outcomeOf, workIn } from '../support/process';
import { bytePath, nest, numbered, rootInMemory, tree } from '../support/tree';

const COLUMNS = ['errnos', 'devs', 'inos', 'modes', 'sizes', 'mtimesNs', 'ctimesNs'];

// Following a link reads it, which can change its access time between the two stats.
const fieldsOf = (stat) => JSON.stringify(stat, (key, value) => (/^atime/.test(key) ? 0 : value));
const textOf = (error) => error && JSON.stringify([error.message, error]);

function rowOf(rows, i) {
  const cells = COLUMNS.map((name) => rows[name][i]);
  return `${cells} ${fieldsOf(rows.stat(i))} ${textOf(rows.error(i))}`;
}

function rowFromStatAt(base, path, options) {
  try {
    const stat = posix.statAt(base, path, options);
    const cells = [0, stat.dev, stat.ino, stat.mode, stat.size, stat.mtimeNs, stat.ctimeNs];
    return `${cells} ${fieldsOf(stat)} undefined`;
  } catch (error) {
    return `${[error.errno, 0, 0, 0, 0, 0, 0]} undefined ${textOf(error)}`;
  }
}

describe.each(ENTRY_POINTS)('%s', (entry, api) => {
  async function expectAsStatAt(base, paths, options) {
    const rows = await api.statManyAt(base, paths, options);
    expect(rows.length).toBe(paths.length);
    expect(paths.map((_, i) => rowOf(rows, i))).toEqual(
      paths.map((path) => rowFromStatAt(base, path, options)),
    );
    return rows;
  }

  test('a path that fails has its error in its row, and the others have their stats', async () => {
    const root = tree('d/f = text', 'l -> d/f', 'dangling -> missing');
    const rows = await expectAsStatAt(root, ['d/f', 'missing', 'l', 'dangling', 'd/f/x', '', root]);
    const { ENOENT, ENOTDIR } = constants.errno;
    expect([...rows.errnos]).toEqual([0, -ENOENT, 0, -ENOENT, -ENOTDIR, -ENOENT, 0]);
    expect(rows.error(1)).toMatchObject({ syscall: 'stat', path: 'missing', base: root });
    expect([rows.sizes[2], rows.stat(2) instanceof posix.Stats]).toEqual([4, true]);
    expect((await expectAsStatAt(root, ['l', 'dangling'], { follow: false })).sizes[0]).toBe(3);
  });

  test('on random trees of links, from every kind of base', async () => {
    const names = ['a', 'b', 'c', 'missing', '.', '..', 'a/', ''];
    const property = fc.asyncProperty(
      randomLinkTree,
      fc.array(randomPath, { minLength: 5, maxLength: 5 }),
      async (nodes, parents) => {
        const root = tree();
        plant(root, nodes);
        const paths = ['.', ...parents].flatMap((parent) =>
          names.map((name) => `${parent}/${name}`),
        );
        // What lies far above the tree may change meanwhile.
        const steady = paths.filter((path) =>
          attempt(() => fs.realpathSync.native(`${root}/${path}`))
            .replace(/^E.*/, root)
            .startsWith(root),
        );
        using free = posix.opendir(root);
        using confined = posix.opendir(root, { beneath: true });
        for (const follow of [true, false]) {
          for (const base of [root, free, free.fd]) await expectAsStatAt(base, steady, { follow });
          await expectAsStatAt(confined, paths, { follow });
        }
      },
    );
    await fc.assert(property, {
      seed: entry.length,
      numRuns: isGVisor ? 2 : scaled(15),
      endOnFailure: true,
    });
  });

  test.each([0, 1, 511, 1024, 1025, 2048, 3000])(
    '%i paths each get their own row',
    async (count) => {
      const root = tree(...numbered(7).map((name, size) => `d/${name} = ${'x'.repeat(size)}`));
      const paths = Array.from({ length: count }, (_, i) => `d/f${i % 9}`);
      const rows = await api.statManyAt(root, paths);
      expect(COLUMNS.map((name) => rows[name].length)).toEqual(Array(7).fill(count));
      const found = paths.map((_, i) => rows.stat(i)?.size ?? rows.error(i).path);
      expect(found).toEqual(paths.map((path, i) => (i % 9 < 7 ? i % 9 : path)));
      expect([...rows.sizes]).toEqual(found.map((size) => Number(size) || 0));
      for (const index of [-1, count, 0.5]) {
        expect([attempt(() => rows.stat(index)), attempt(() => rows.error(index))]).toEqual(
          Array(2).fill('ERR_OUT_OF_RANGE'),
        );
      }
    },
  );

  test('a path may be any bytes, a Buffer or a URL, and of any length', async () => {
    const root = tree('é 💀');
    const deep = nest(root, 30, 'd'.repeat(200));
    const tooLong = './'.repeat(2 ** 19 + 1);
    const paths = ['é 💀', Buffer.from('é 💀'), pathToFileURL(root), tooLong, deep, tooLong, '.'];
    if (hasByteNames) {
      fs.writeFileSync(bytePath(root, [0xff]), '');
      paths.push('\udcff', Buffer.of(0xff));
    }
    const rows = await expectAsStatAt(root, paths);
    expect(rows.errnos.filter(Boolean)).toHaveLength(2);
  });

  test('a whole stat has the access time, and times that 64 bits of nanoseconds cannot hold', async ({
    skip,
  }) => {
    const root = rootInMemory();
    const limit = 2n ** 63n;
    const times = [-1_500_000_000n, -limit, -limit - 1n, limit - 1n, limit, limit * 2n];
    for (const [i, time] of times.entries()) {
      posix.writeFileAt(root, `f${i}`, '');
      attempt(() => posix.utimesAt(root, `f${i}`, 1_000_000_007n, time));
      skip(posix.statAt(root, `f${i}`).mtimeNs !== time, 'the file system cannot store such times');
    }
    const rows = await api.statManyAt(root, numbered(times.length));
    expect([...rows.mtimesNs]).toEqual([
      times[0],
      -limit,
      -limit,
      limit - 1n,
      limit - 1n,
      limit - 1n,
    ]);
    expect(times.map((_, i) => rows.stat(i).mtimeNs)).toEqual(times);
    expect(rows.stat(0).atimeNs).toBe(1_000_000_007n);
  });

  test.runIf(isRoot)('no two fields of a whole stat are mixed up', async () => {
    const root = tree('f = some text');
    for (const name of 'ab') fs.linkSync(`${root}/f`, `${root}/${name}`);
    fs.chownSync(`${root}/f`, 1001, 2002);
    fs.utimesSync(`${root}/f`, 3.25, 4.5);
    expect((await api.statManyAt(root, ['f'])).stat(0).toJSON()).toEqual(
      posix.statAt(root, 'f').toJSON(),
    );
  });

  test('a device has its number', async () => {
    const rows = await api.statManyAt('/dev', ['null']);
    expect(rows.stat(0).rdev).toBe(posix.statAt('/dev', 'null').rdev);
  });

  test('each column can be transferred by itself, and stat still works', async () => {
    const rows = await api.statManyAt(tree('f = text'), ['f', 'missing']);
    const moved = COLUMNS.map((name) =>
      structuredClone(rows[name], { transfer: [rows[name].buffer] }),
    );
    expect(moved.map((column) => column.buffer.byteLength)).toEqual([8, 16, 16, 8, 16, 16, 16]);
    expect([moved[4][0], rows.stat(0).size, rows.error(1).code]).toEqual([4, 4, 'ENOENT']);
  });

  test('a base that cannot be opened fails the call, even with nothing to stat', async () => {
    const root = tree('f');
    for (const paths of [[], ['f'], [root]]) {
      const from = (base) => async () => api.statManyAt(base, paths);
      await expect(from(`${root}/missing`)).rejects.toThrow(`the base '${root}/missing'`);
      await expect(from(`${root}/f`)).rejects.toMatchObject({ code: 'ENOTDIR', base: `${root}/f` });
      await expect(from(999_999)).rejects.toThrow(/EBADF.*fd 999999/);
    }
  });

  test('absolute paths need no working directory', async () => {
    const root = tree('f = text', 'sealed/');
    workIn(`${root}/sealed`);
    fs.chmodSync(`${root}/sealed`, 0);
    const sizesOf = asOrdinaryUser((paths) =>
      outcomeOf(async () => [...(await api.statManyAt(posix.AT_FDCWD, paths)).sizes]),
    );
    expect([await sizesOf([`${root}/f`]), await sizesOf([`${root}/f`, 'f'])]).toEqual([
      [4],
      'EACCES',
    ]);
  });

  test('a wrong element is named by its index', async () => {
    const many = Array(5000).fill('f');
    for (const wrong of [7, null, undefined, 'a\0b', '\ud800']) {
      const calling = async () => api.statManyAt('.', [...many, wrong, 8]);
      await expect(calling).rejects.toThrow(TypeError);
      await expect(calling).rejects.toThrow('"paths[5000]"');
    }
    await expect(async () => api.statManyAt(999_999, [...many, 7])).rejects.toThrow(TypeError);
    await expect(async () => api.statManyAt('.', new Array(2 ** 32 - 1))).rejects.toThrow(
      '"paths[0]"',
    );
    for (const list of ['f', new Set(['f']), undefined]) {
      await expect(async () => api.statManyAt('.', list)).rejects.toThrow('an array of paths');
    }
  });

  test('a signal that has been aborted stops it', async () => {
    const signal = AbortSignal.abort();
    expect(await outcomeOf(() => api.statManyAt('.', ['.'], { signal }))).toBe('ABORT_ERR');
  });
});

test('the list may be changed, and the base closed, as soon as the call has returned', async () => {
  const root = tree('f = text');
  const [dir, fd] = [posix.opendir(root), fs.openSync(root)];
  const paths = Array(5000).fill('f');
  const calls = [dir, fd].map((base) => promises.statManyAt(base, paths));
  paths.fill(0);
  dir.close();
  fs.closeSync(fd);
  for (const rows of await Promise.all(calls))
    expect(rows.sizes).toEqual(new Float64Array(5000).fill(4));
});

test('the event loop turns while a long list is checked, and an abort ends that', async () => {
  const controller = new AbortController();
  const paths = [...Array(300_000).fill(Buffer.from('f')), 'wrong\0'];
  const outcome = outcomeOf(() => promises.statManyAt('.', paths, { signal: controller.signal }));
  setImmediate(() => controller.abort());
  expect(await outcome).toBe('ABORT_ERR');
});

test('threads that compete for the last fd cause no EMFILE', () => {
  const failures = inChild(
    ({ posix, fs }, root) => {
      const jail = posix.opendir(root, { beneath: true });
      const paths = Array.from({ length: 6000 }, (_, i) => `${'ab'[i % 2]}/f`);
      const hoard = [];
      try {
        for (;;) hoard.push(fs.openSync(root));
      } catch {
        fs.closeSync(hoard.pop());
      }
      return posix.statManyAt(jail, paths).errnos.filter(Boolean).length;
    },
    tree('a/f', 'b/f'),
    { via: fdLimit(64) },
  );
  expect(failures).toBe(0);
});

test.runIf(isLinux && !isGVisor && !process.env.TEST_PRELOAD)(
  'each path takes less than 200 bytes',
  () => {
    const bytes = inChild(({ posix }, root) => {
      const resident = () => {
        globalThis.gc();
        return process.memoryUsage.rss();
      };
      const paths = Array(400_000).fill('f');
      // The first call also grows the heap's young generation, which is not for any one path.
      globalThis.kept = posix.statManyAt(root, paths);
      const before = resident();
      const rows = posix.statManyAt(root, paths);
      return (resident() - before) / rows.length;
    }, tree('f'));
    expect(bytes).toBeLessThan(200);
  },
);
