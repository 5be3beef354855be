import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { despite, meddling, READS, release, STATS } from '../support/faults';
import { ENTRY_POINTS, randomTree, survey } from '../support/forest';
import { bigDirectory, nest, numbered, rootInMemory, tree } from '../support/tree';

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test('where every d_type is DT_UNKNOWN, it still descends, prunes and counts', async () => {
    const root = randomTree(6);
    const look = async () => {
      const { entries, paths } = await survey(api, root, { prune: 'skip*', sort: 'name' });
      const usage = await api.diskUsage(root, { prune: 'skip*' });
      return { entries, same: [paths, entries.map((entry) => entry.type), usage] };
    };
    const { entries, same } = await despite({ unknownTypes: true }, look);
    expect(same).toEqual((await look()).same);
    expect(new Set(entries.map((entry) => entry.rawType))).toEqual(new Set([posix.DT_UNKNOWN]));
  });

  test('an entry whose type cannot be found is an error, since it may hide a tree', async () => {
    const root = tree('d/f');
    const plan = { unknownTypes: true, fail: { calls: ['fstatat'], code: 'EIO' } };
    expect(await despite(plan, () => survey(api, root))).toMatchObject({ errors: ['EIO d'] });
  });

  test('a read that fails is an error with its directory’s path', async () => {
    const root = bigDirectory(3000);
    const fail = { calls: READS, code: 'EIO', from: 2 };
    const { error } = await meddling({ fail }, () => api.walk(root).toArray());
    expect(error).toMatchObject({ code: 'EIO', syscall: 'readdir', path: root });
  });

  test.each([4, 5, 12])('no more than maxOpen: %i fds are ever open', async (maxOpen) => {
    const root = randomTree(7, 800);
    for (const prune of [undefined, () => false]) {
      const walking = () => api.walk(root, { maxOpen, threads: 16, prune }).toArray();
      const { value, peakFds } = await meddling({}, walking);
      expect(value).toHaveLength(800);
      expect(peakFds).toBeGreaterThan(2);
      expect(peakFds).toBeLessThanOrEqual(maxOpen);
    }
  });

  test('a deep tree takes opens in proportion to its size, whatever the limits', async () => {
    const root = rootInMemory();
    // Two chains, each with side branches that are met on the way down or on the way back.
    for (const name of ['x', 'y']) {
      nest(root, 750, name, (level) => numbered(2, `s${level}-`).map((side) => fs.mkdirSync(side)));
    }
    const prune = () => false;
    for (const maxOpen of [4, 9, 64]) {
      for (const options of [{ threads: 8 }, { threads: 2, prune }]) {
        const { value, calls } = await meddling({}, () =>
          api.walk(root, { maxOpen, ...options }).toArray(),
        );
        expect(value).toHaveLength(4500);
        expect(calls.filter((call) => call === 'openat').length).toBeLessThan(4 * 4500);
      }
    }
  });

  test('after EMFILE it goes on with fewer fds', async () => {
    const root = randomTree(8);
    const fail = { calls: ['openat'], code: 'EMFILE', from: 40, to: 40 };
    const { value, injected } = await meddling({ fail }, () => api.walk(root).toArray());
    expect([value.length, injected]).toEqual([400, 1]);
  });

  test('a stalled consumer holds the threads back', async () => {
    const root = bigDirectory(70_000);
    const { calls } = await meddling({}, async () => {
      for await (const _ of api.walk(root, { stat: true, threads: 2 })) {
        await setTimeout(500);
        break;
      }
    });
    const looked = calls.filter((call) => STATS.includes(call)).length;
    expect(looked).toBeGreaterThan(1024);
    expect(looked).toBeLessThan(55_000);
  });
});

test('a sorted walk reads only so far beyond a directory that keeps it waiting', async () => {
  const root = rootInMemory();
  for (const dir of ['dead', ...numbered(250, 'later')]) {
    fs.mkdirSync(`${root}/${dir}`);
    fs.writeFileSync(`${root}/${dir}/f`, '');
    for (const name of numbered(400)) fs.linkSync(`${root}/${dir}/f`, `${root}/${dir}/${name}`);
  }
  const delay = { calls: READS, under: '/dead', ms: 200_000 };
  let paths = [];
  const { calls } = await meddling({ delay }, () => {
    paths = promises.walk(root, { sort: 'name', threads: 4 }).toPaths();
    return setTimeout(700);
  });
  release();
  expect(await paths).toHaveLength(251 * 402);
  expect(calls.filter((call) => call === 'openat').length).toBeLessThan(150);
});
