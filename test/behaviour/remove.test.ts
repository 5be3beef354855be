import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { ENTRY_POINTS, randomTree } from '../support/forest';
import { snapshot } from '../support/operations';
import { asOrdinaryUser, fdLimit, inChild, outcomeOf } from '../support/process';
import { removesWhole } from '../support/properties';
import { bigDirectory, nest, tree } from '../support/tree';

const recursive = true;
const left = (root) =>
  posix
    .walk(root, { sort: 'name' })
    .toArray()
    .map((e) => e.path.slice(root.length + 1));

describe.each(ENTRY_POINTS)('%s', (_, { removeAt }) => {
  test.each([
    [1, 4],
    [3, 8],
    [16, 64],
  ])('a random tree goes, with %i threads and %i fds', async (threads, maxOpen) => {
    await removesWhole({ removeAt }, randomTree(threads), { threads, maxOpen });
  });

  test('so does a directory of many batches, named by an absolute path with a slash', async () => {
    const root = bigDirectory(5000);
    await removeAt(posix.AT_FDCWD, `${root}/`, { recursive, threads: 4 });
    expect(fs.existsSync(root)).toBe(false);
  });

  test.each([false, true])(
    'of a file or link, only that goes (recursive: %s)',
    async (recursive) => {
      const root = tree('d/f', 'file', 'link -> d', 'dangling -> missing');
      for (const name of ['file', 'link', 'dangling']) await removeAt(root, name, { recursive });
      expect(left(root)).toEqual(['d', 'd/f']);
    },
  );

  test.each([false, true])('a link that leads out goes alone (beneath: %s)', async (beneath) => {
    const root = tree('in/l -> ../out', 'out/kept');
    using base = posix.opendirAt(root, 'in', { beneath });
    await removeAt(base, 'l', { recursive });
    expect(left(root)).toEqual(['in', 'out', 'out/kept']);
  });

  test('a link inside the tree is not followed', async () => {
    const root = tree('kept/f', 'victim/sub/link -> ../../kept');
    await removeAt(root, 'victim', { recursive });
    expect(left(root)).toEqual(['kept', 'kept/f']);
  });

  test.each([
    ['a/b', {}, 'EISDIR'],
    ['a/b/', { force: true }, 'EISDIR'],
    ['link/', { recursive, force: true }, 'ENOTDIR'],
    ['link/', {}, 'ENOTDIR'],
    ['a/f/', { recursive }, 'ENOTDIR'],
    ['a/b/../.', { recursive, force: true }, 'EINVAL'],
    ['a/b/..//', { recursive }, 'EINVAL'],
    ['.', { recursive }, 'EINVAL'],
    ['missing', {}, 'ENOENT'],
    ['missing', { recursive }, 'ENOENT'],
    ['missing/x', { recursive }, 'ENOENT'],
    ['missing', { force: true }, undefined],
    ['missing/', { recursive, force: true }, undefined],
    ['missing/x', { recursive, force: true }, undefined],
    ['a', { recursive, signal: AbortSignal.abort() }, 'ABORT_ERR'],
  ])('%j with %o gives %s and deletes nothing', async (path, options, code) => {
    const root = tree('a/b/', 'a/f', 'link -> a');
    const before = snapshot(root);
    expect(await outcomeOf(() => removeAt(root, path, options))).toBe(code);
    expect(snapshot(root)).toEqual(before);
  });

  test(
    'after a failure it removes the rest, then throws with that entry’s path',
    asOrdinaryUser(async () => {
      const root = tree('v/a/f', 'v/m/locked/stuck', 'v/m/f', 'v/z/f', 'v/sealed-but-empty/');
      fs.chmodSync(`${root}/v/m/locked`, 0o555);
      fs.chmodSync(`${root}/v/sealed-but-empty`, 0o000);
      await expect(async () =>
        removeAt(root, 'v', { recursive, force: true }),
      ).rejects.toMatchObject({
        code: 'EACCES',
        syscall: 'unlink',
        path: 'v/m/locked/stuck',
      });
      expect(left(root)).toEqual(['v', 'v/m', 'v/m/locked', 'v/m/locked/stuck']);
    }),
  );

  test(
    'a directory that cannot be read, and is not empty, is the error',
    asOrdinaryUser(async () => {
      const root = tree('v/sealed/f');
      fs.chmodSync(`${root}/v/sealed`, 0o000);
      const expected = { code: 'EACCES', syscall: 'opendir', path: 'v/sealed' };
      await expect(async () => removeAt(root, 'v', { recursive })).rejects.toMatchObject(expected);
    }),
  );
});

test('two removals of one tree both succeed', async () => {
  const root = randomTree(9, 1500);
  const remove = () => promises.removeAt(posix.AT_FDCWD, root, { recursive, force: true });
  await Promise.all([remove(), remove()]);
  expect(fs.existsSync(root)).toBe(false);
});

test('after an abort nothing more is removed', async () => {
  const root = bigDirectory(20_000);
  const controller = new AbortController();
  const removal = promises.removeAt(posix.AT_FDCWD, root, { recursive, signal: controller.signal });
  controller.abort();
  const count = fs.readdirSync(root).length;
  expect(await outcomeOf(() => removal)).toBe('ABORT_ERR');
  expect(fs.readdirSync(root)).toHaveLength(count);
});

test('10,000 levels go under ulimit -n 64', () => {
  const root = tree();
  nest(root, 10_000, 'd', (level) => level % 10 === 0 && fs.mkdirSync(`s${level}`));
  const options = { recursive, threads: 8, maxOpen: 1000 };
  inChild(
    ({ posix }, { root, options }) => posix.removeAt(root, 'd', options),
    { root, options },
    {
      via: fdLimit(64),
    },
  );
  expect(fs.readdirSync(root)).toEqual([]);
});
