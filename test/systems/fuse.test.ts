// A FUSE file system of our own, which misbehaves in the ways that test/native/quirky_fs.cc lists.
import fs from 'node:fs';
import path from 'node:path';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { buildQuirkyFs } from '../../scripts/support/quirky-fs.mts';
import { isPortable } from '../support/environment';
import { below, ENTRY_POINTS, randomTree, survey } from '../support/forest';
import { mountHere } from '../support/mounts';
import { attempt, fdLimit, inChild, outcomeOf } from '../support/process';
import { measuresAsDu, removesWhole, walksAsFind } from '../support/properties';
import { nest, numbered, sortedNames, tree } from '../support/tree';

const SERVER = buildQuirkyFs();

/** The tree at `source`, as the file system shows it. */
function through(context, quirk, source) {
  context.skip(!SERVER, 'this needs libfuse3-dev');
  fs.writeFileSync(`${source}/../neighbour`, '');
  return `${mountHere(context, tree(), `${SERVER} ${quirk} ${path.dirname(source)} m`)}/root`;
}

const recursive = true;

async function usageErrors(api, root) {
  const errors = [];
  await api.diskUsage(root, {
    onError: (e) => errors.push(`${e.code} ${path.relative(root, e.path)}`),
  });
  return errors.sort();
}

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test.for(['none', 'changing-inodes', 'shared-inodes'])(
    'a random tree is listed, walked, measured and removed whole (%s)',
    async (quirk, context) => {
      const mirror = randomTree(31, 250);
      const root = through(context, quirk, mirror);
      expect(sortedNames(await api.readdir(root))).toEqual(fs.readdirSync(mirror).sort());
      await walksAsFind(api, root, { seed: 3, numRuns: 10, inodes: false, mirror });
      await measuresAsDu(api, root, { seed: 3, numRuns: 3, mirror });
      await removesWhole(api, root, { maxOpen: 4 });
    },
  );

  test('misreported types are set right by stat', async (context) => {
    const mirror = randomTree(32, 200);
    const root = through(context, 'wrong-types', mirror);
    const options = { stat: true, types: [posix.DT_REG], sort: 'name' };
    expect(below(root, await api.walk(root, options).toArray())).toEqual(
      below(mirror, posix.walk(mirror, options).toArray()),
    );
    await measuresAsDu(api, root, { seed: 4, numRuns: 2, mirror });
    await removesWhole(api, root);
  });

  test.for([
    ['EIO', 'eio'],
    ['ENOENT', 'enoent'],
    ['ELOOP', 'circle'],
  ])('a listing that goes wrong midway is %s', async ([code, name], context) => {
    context.skip(code === 'ENOENT' && isPortable, 'glibc hides this from readdir(3)');
    const root = through(context, 'none', tree(...numbered(400, `${name}/f`)));
    expect((await survey(api, root)).errors).toEqual([`${code} ${name}`]);
    if (code !== 'ELOOP') expect(await usageErrors(api, root)).toEqual([`${code} ${name}`]);
    if (code !== 'ENOENT') expect(await outcomeOf(() => api.readdirAt(root, name))).toBe(code);
  });

  test('a sorted walk reports a directory that cannot be reached in its place', async (context) => {
    const root = through(context, 'none', tree('a/f', 'ghost/f', 'ghost2/f', 'z/f'));
    const seen = [];
    const collect = async () => {
      for await (const { path } of api.walk(root, { sort: 'name' })) seen.push(path);
    };
    await expect(collect).rejects.toMatchObject({ code: 'ENOENT', path: `${root}/ghost` });
    expect(seen).toEqual(['a', 'a/f', 'ghost'].map((name) => `${root}/${name}`));
  });

  test('a mount whose server has died is no error if it is pruned', async (context) => {
    const mount = path.dirname(through(context, 'none', tree('fatal')));
    attempt(() => fs.statSync(`${mount}/root/fatal`));
    expect(attempt(() => fs.statSync(mount))).toBe('ENOTCONN');
    const root = path.dirname(mount);
    for (const prune of ['m', /m/, () => true]) {
      expect(await api.walk(root, { prune, follow: true }).toArray()).toEqual([]);
      expect(await api.walk(root, { prune, stat: true }).toArray()).toEqual([]);
      expect((await api.diskUsage(root, { prune })).directories).toBe(1);
    }
  });

  test('a directory that is listed and cannot be reached is an error', async (context) => {
    const source = tree('ghost/f', 'ghost2/f', 'shut/f', 'interrupted/f', 'fine/f');
    const root = through(context, 'none', source);
    const errors = ['EINTR interrupted', 'ENOENT ghost', 'ENOENT ghost2', 'ENOENT shut'];
    expect(await survey(api, root)).toMatchObject({
      paths: expect.arrayContaining(['fine/f']),
      errors,
    });
    expect(await usageErrors(api, root)).toEqual(errors);
    const remove = () => api.removeAt(root, 'shut', { recursive, force: true });
    expect(await outcomeOf(remove)).toBe('ENOTEMPTY');
  });
});

test.for(['none', 'shared-inodes', 'changing-inodes'])(
  'a directory that contains itself is ELOOP (%s)',
  async (quirk, context) => {
    const isSlow = isPortable && quirk === 'changing-inodes';
    context.skip(isSlow, 'POSIX cannot tell FUSE, so it would go a million levels');
    const root = through(context, quirk, tree('d/self/', 'd/f', 'z/f'));
    const { paths, errors } = await survey(posix, root);
    expect(errors).toEqual(['ELOOP d/self/self']);
    expect(paths).toEqual(['d', 'd/f', 'd/self', 'd/self/f', 'z', 'z/f']);
    expect(await usageErrors(posix, root)).toEqual(errors);
    expect(await outcomeOf(() => posix.removeAt(root, 'd', { recursive }))).toBe('ELOOP');
  },
);

test('so is one that contains itself twice', async (context) => {
  const root = through(context, 'none', tree('self1/', 'self2/'));
  const { errors } = await survey(posix, root);
  expect(errors.map((error) => error.split(' ')[0])).toEqual(Array(6).fill('ELOOP'));
});

test('a chain of one name and one inode number that does end is whole', async (context) => {
  const source = tree();
  nest(source, 300, 'd');
  const root = through(context, 'shared-inodes', source);
  expect(posix.walk(root).toArray()).toHaveLength(300);
  expect(posix.diskUsage(root).directories).toBe(301);
});

test('a chain of one name is walked with four fds', (context) => {
  const source = tree();
  nest(source, 40, 'd');
  const walkWithFour = ({ posix, fs }, root) => {
    posix.walk(root).toArray(); // a process's first walk also opens files to probe the system
    const hoard = [];
    try {
      for (;;) hoard.push(fs.openSync('/dev/null'));
    } catch {}
    for (const fd of hoard.splice(0, 4)) fs.closeSync(fd);
    return posix.walk(root).toArray().length;
  };
  expect(inChild(walkWithFour, through(context, 'none', source), { via: fdLimit(64) })).toBe(40);
});
