import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { hasByteNames, hasGnuTools, isGVisor, isLinux, scaled } from '../support/environment';
import { below, ENTRY_POINTS, randomTree, survey } from '../support/forest';
import { asOrdinaryUser, outcomeOf, thrownBy } from '../support/process';
import { depthFirst, walksAsFind } from '../support/properties';
import { add, bigDirectory, bytePath, namesOf, numbered, tree } from '../support/tree';

const { DT_LNK, DT_REG } = posix;

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  const { walk } = api;

  test.runIf(hasGnuTools).each([1, 2, 3])('random tree %i is as find sees it', async (seed) => {
    // On gVisor's overlay d_ino is not st_ino, and every system call is slow.
    const settings = isGVisor ? { numRuns: 6, inodes: false } : { numRuns: scaled(40) };
    await walksAsFind(api, randomTree(seed), { seed, ...settings });
  });

  test('entries are Dirents with a depth, and the root is not one', async () => {
    const root = tree('a/f');
    const entries = await walk(root).toArray();
    expect(entries[0]).toBeInstanceOf(posix.Dirent);
    expect(entries).toMatchObject([
      { name: 'a', parentPath: root, depth: 1 },
      { name: 'f', parentPath: `${root}/a`, depth: 2 },
    ]);
    expect(await walk(tree()).toArray()).toEqual([]);
  });

  test('from a handle, paths are relative to it', async () => {
    using dir = posix.opendir(tree('a/b/f'));
    expect((await walk(dir).toArray()).map((e) => [e.parentPath, e.path])).toEqual([
      ['.', 'a'],
      ['a', 'a/b'],
      ['a/b', 'a/b/f'],
    ]);
    expect(namesOf(dir)).toEqual(['a']);
  });

  test('iterating, batches and toArray agree, across many batches', async () => {
    const root = bigDirectory(5000);
    const iterated = [];
    for await (const entry of walk(root)) iterated.push(entry.name);
    const batches = [];
    for await (const batch of walk(root).batches()) batches.push(namesOf(batch));
    expect(batches.filter(({ length }) => length === 0 || length > 1024)).toEqual([]);
    for (const names of [iterated, batches.flat(), namesOf(await walk(root).toArray())]) {
      expect(names.sort()).toEqual(numbered(5000).sort());
    }
  });

  test('a sorted walk keeps its order over more questions than a batch holds', async () => {
    const root = tree(...numbered(1300).map((name) => `${name}/`), 'f5/x', 'f999/y');
    const prune = (dir) => dir.name === 'f7';
    const paths = (await walk(root, { sort: 'name', prune }).toArray()).map((e) => e.path);
    expect(paths).toEqual(depthFirst(root, { sort: 'name' }).filter((p) => !p.endsWith('/f7')));
  });

  test.runIf(hasByteNames)('raw bytes survive in names and paths', async () => {
    const root = tree();
    const directory = bytePath(root, [0xff]);
    fs.mkdirSync(directory);
    fs.writeFileSync(Buffer.concat([directory, Buffer.of(0x2f, 0xfe)]), '');
    expect(below(root, await walk(root).toArray())).toEqual(['\udcff', '\udcff/\udcfe']);
    const [file] = await walk(root, { encoding: 'buffer', match: '\udcfe' }).toArray();
    expect([file.name, file.parentPath]).toEqual([Buffer.of(0xfe), directory]);
    expect(fs.existsSync(file.path)).toBe(true);
  });

  describe('prune', () => {
    test('a function is asked once about each directory, before it is opened', async () => {
      const root = tree('a/b/c/', 'a/f', 'x/y/');
      const asked = [];
      const prune = (dir) => {
        asked.push(`${dir.depth} ${below(root, [dir])}`);
        if (dir.name === 'a') fs.writeFileSync(`${dir.path}/late`, '');
        return dir.name === 'b' || dir.name === 'y';
      };
      expect((await survey(api, root, { prune })).paths).toEqual(['a', 'a/f', 'a/late', 'x']);
      expect(asked.sort()).toEqual(['1 a', '1 x', '2 a/b', '2 x/y']);
    });

    test('it may use this package itself', async () => {
      const root = tree('keep/f', 'drop/.ignore', 'drop/f', 'also/f');
      const prune = (dir) => namesOf(posix.readdir(dir.path)).includes('.ignore');
      const { paths } = await survey(api, root, { prune });
      expect(paths).toEqual(['also', 'also/f', 'keep', 'keep/f']);
    });

    test('a pattern spares files of that name', async () => {
      const root = tree('x/f', 'd/x');
      expect((await survey(api, root, { prune: ['x'] })).paths).toEqual(['d', 'd/x']);
    });

    test('an async function is refused, not taken for true', async () => {
      const walking = walk(tree('a/'), { prune: async () => false });
      expect(await outcomeOf(() => walking.toArray())).toBe('ERR_INVALID_RETURN_VALUE');
    });
  });

  describe('links', () => {
    test('x -> . is one entry; followed, it is one ELOOP', async () => {
      const root = tree('x -> .');
      expect(await survey(api, root)).toMatchObject({ paths: ['x'], errors: [] });
      for (const maxDepth of [1, 9]) {
        const followed = await survey(api, root, { follow: true, maxDepth });
        expect(followed).toMatchObject({ paths: [], errors: ['ELOOP x'] });
      }
      expect((await survey(api, root, { follow: true, prune: () => true })).errors).toEqual([]);
    });

    test('a loop is found where a real directory closes it', async () => {
      const root = `${tree('top/up -> ..')}/top`;
      const { paths, errors } = await survey(api, root, { follow: true });
      expect([paths, errors]).toEqual([['up'], ['ELOOP up/top']]);
    });

    test.each([false, true])(
      'links to nothing are listed as links (follow: %s)',
      async (follow) => {
        const root = tree('a -> b', 'b -> a', 'dangling -> missing');
        const { entries, errors } = await survey(api, root, { follow, stat: true });
        expect(entries.map((e) => e.isSymbolicLink() && e.stat.isSymbolicLink())).toEqual([
          true,
          true,
          true,
        ]);
        expect(errors).toEqual([]);
      },
    );

    test('a directory with two ways in is walked by both', async () => {
      const { paths } = await survey(api, tree('t/f', 'l1 -> t'), { follow: true });
      expect(paths).toEqual(['l1', 'l1/f', 't', 't/f']);
    });

    test('a followed link has its target’s type and stat', async () => {
      const root = tree('f = abc', 'l -> f');
      const options = { follow: true, stat: true, types: [DT_REG], match: 'l' };
      expect(await walk(root, options).toArray()).toMatchObject([
        { type: DT_REG, rawType: DT_LNK, stat: { size: 3 } },
      ]);
    });

    test('a chain of links deeper than maxOpen is followed there and back', async () => {
      const levels = numbered(30, 'd');
      const root = tree(...levels.flatMap((d, i) => [`${d}/s/f`, `${d}/next -> ../d${i + 1}`]));
      const { paths, errors } = await survey(api, `${root}/d0`, { follow: true, maxOpen: 4 });
      expect([paths.length, errors]).toEqual([90, []]);
    });

    test.runIf(isLinux)(
      'a chain too long for the kernel is no cycle, and is an error',
      async () => {
        const root = tree('links/l0/f', ...numbered(50).map((_, i) => `links/l${i + 1} -> l${i}`));
        add(root, ['top/far -> ../links/l50']);
        const { paths, errors } = await survey(api, `${root}/top`, { follow: true });
        expect([paths, errors]).toEqual([['far'], ['ELOOP far']]);
      },
    );

    test('the root is always followed', async () => {
      expect(namesOf(await walk(`${tree('d/f', 'l -> d')}/l`).toArray())).toEqual(['f']);
    });
  });

  describe('errors', () => {
    test('a root that is missing, or no directory, is an error', async () => {
      const root = tree('f');
      expect(await outcomeOf(() => walk(`${root}/f`).toArray())).toBe('ENOTDIR');
      await expect(async () => walk(`${root}/x`).toArray()).rejects.toMatchObject({
        message: `ENOENT: no such file or directory, opendir '${root}/x'`,
      });
    });

    test(
      'an unreadable directory is one EACCES, and the rest is listed',
      asOrdinaryUser(async () => {
        const root = tree('a/f', 'b/sealed/f', 'c/f');
        fs.chmodSync(`${root}/b/sealed`, 0o000);
        expect(await survey(api, root)).toMatchObject({
          paths: ['a', 'a/f', 'b', 'b/sealed', 'c', 'c/f'],
          errors: ['EACCES b/sealed'],
        });
        expect((await survey(api, root, { prune: 'sealed' })).errors).toEqual([]);

        const seen = [];
        const code = await outcomeOf(async () => {
          for await (const entry of walk(root, { sort: 'name' })) seen.push(entry.name);
        });
        expect([code, seen]).toEqual(['EACCES', ['a', 'f', 'b', 'sealed']]);
      }),
    );
  });

  describe('races', () => {
    const swapForLink = (path, target) => {
      fs.renameSync(path, `${target}-moved`);
      fs.symlinkSync(target, path);
    };

    test('a directory swapped for a link after it was listed is not entered', async () => {
      const top = tree('root/d/f', 'outside/secret');
      const prune = (dir) => swapForLink(dir.path, `${top}/outside`);
      expect(await survey(api, `${top}/root`, { prune })).toMatchObject({
        paths: ['d'],
        errors: [],
      });
    });

    // A directory that has been moved to that name is inside the tree, and so is entered.
    test.each([
      ['link', []],
      ['directory', ['a/z/new']],
    ])('an evicted directory is replaced by a %s', async (kind, expected) => {
      const top = tree('root/a/b/c/d/e/f/', 'root/a/z/mine', 'outside/z/new');
      const prune = (dir) => {
        if (dir.name !== 'f') return false;
        fs.renameSync(`${top}/root/a/b`, `${top}/outside/b`);
        fs.renameSync(`${top}/root/a`, `${top}/old`);
        if (kind === 'link') fs.symlinkSync(`${top}/outside`, `${top}/root/a`);
        else fs.renameSync(`${top}/outside`, `${top}/root/a`);
      };
      const { paths, errors } = await survey(api, `${top}/root`, {
        prune,
        sort: 'name',
        maxOpen: 4,
      });
      expect(paths).toContain('a/b/c/d/e/f');
      expect([paths.filter((path) => path.startsWith('a/z/')), errors]).toEqual([expected, []]);
    });

    test('a directory removed while it is being read is no error', async () => {
      const root = bigDirectory(5000);
      let removed = false;
      const outcome = await outcomeOf(async () => {
        for await (const _ of walk(root, { threads: 1 }).batches()) {
          if (!removed) fs.rmSync(root, { recursive: true });
          removed = true;
        }
      });
      expect([removed, outcome]).toEqual([true, undefined]);
    });

    test('a directory removed in mid-walk is no error', async () => {
      const root = tree('gone/d/f', 'kept/f');
      const prune = (dir) => dir.name === 'gone' && fs.rmSync(dir.path, { recursive: true });
      const expected = { paths: ['gone', 'kept', 'kept/f'], errors: [] };
      expect(await survey(api, root, { prune })).toMatchObject(expected);
    });
  });

  test.each([
    [{ threads: 0 }, 'ERR_OUT_OF_RANGE'],
    [{ threads: 65 }, 'ERR_OUT_OF_RANGE'],
    [{ maxOpen: 3 }, 'ERR_OUT_OF_RANGE'],
    [{ maxDepth: -1 }, 'ERR_OUT_OF_RANGE'],
    [{ minDepth: '1' }, 'ERR_INVALID_ARG_TYPE'],
    [{ types: DT_REG }, 'ERR_INVALID_ARG_TYPE'],
    [{ types: [99] }, 'ERR_OUT_OF_RANGE'],
    [{ match: {} }, 'ERR_INVALID_ARG_TYPE'],
    [{ match: '**/*.c' }, 'ERR_INVALID_ARG_VALUE'],
    [{ prune: [1] }, 'ERR_INVALID_ARG_TYPE'],
    [{ onError: true }, 'ERR_INVALID_ARG_TYPE'],
    [{ signal: {} }, 'ERR_INVALID_ARG_TYPE'],
    [{ dots: true }, 'ERR_INVALID_ARG_VALUE'],
  ])('%o is refused at once', (options, code) => {
    const error = thrownBy(() => walk('.', options));
    expect(error.code).toBe(code);
    expect(error.message).toContain(`"options.${Object.keys(options)[0]}"`);
  });
});
