// Stats, lookups of unknown types and followed links, on a mount that makes each of them wait.
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { despite, heldUp, meddling, READS, STATS } from '../support/faults';
import { below, ENTRY_POINTS, randomTree } from '../support/forest';
import { openFiles, outcomeOf } from '../support/process';
import { bigDirectory, numbered, tree } from '../support/tree';

const delay = { calls: STATS, ms: 2 };
const stat = true;

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  const pairs = (entries) => entries.map(({ name, type, stat }) => [name, type, stat?.ino]).sort();

  test.for([
    ['readdir with stats', {}, async (root) => pairs(await api.readdir(root, { stat }))],
    ['a sorted one', {}, async (root) => pairs(await api.readdir(root, { stat, sort: 'name' }))],
    ['unknown types', { unknownTypes: true }, async (root) => pairs(await api.readdir(root))],
    [
      'unknown types in columns',
      { unknownTypes: true },
      async (root) => [...(await api.readdirColumns(root)).types],
    ],
    ['a walk with stats', {}, async (root) => pairs(await api.walk(root, { stat }).toArray())],
    ['links', {}, async (root) => pairs(await api.walk(root, { follow: true }).toArray())],
    ['diskUsage', {}, (root) => api.diskUsage(root)],
  ])('many lookups of one directory wait at once: %s', async ([, plan, look]) => {
    const root = tree('f', ...numbered(300, 'l').map((name) => `${name} -> f`));
    const { value, peakHeld } = await meddling({ ...plan, delay }, () => look(root));
    expect(value).toEqual(await look(root));
    expect(peakHeld).toBeGreaterThan(8);
    expect(peakHeld).toBeLessThanOrEqual(32);
  });

  test('`threads` is a limit for them too', async () => {
    const root = bigDirectory(100);
    const walking = () => api.walk(root, { stat, threads: 3 }).toArray();
    expect((await meddling({ delay }, walking)).peakHeld).toBe(3);
  });

  test('a sorted walk reads directories at once, and keeps its order', async () => {
    const root = randomTree(40);
    const walking = async (threads) => {
      const asked = [];
      const prune = (dir) => asked.push(dir.path) && dir.name.startsWith('skip');
      const options = { sort: 'name', threads };
      const pruned = await api.walk(root, { ...options, prune }).toArray();
      return [below(root, await api.walk(root, options).toArray()), below(root, pruned), asked];
    };
    const slow = await meddling({ delay: { calls: READS, ms: 2 } }, () => walking(32));
    expect(slow.value).toEqual(await walking(1));
    expect(slow.peakHeld).toBeGreaterThan(8);
  });

  test('a sorted walk makes the stats of a big directory as its reader nears them', async () => {
    const root = bigDirectory(60_000);
    const { calls } = await meddling({}, async () => {
      for await (const _ of api.walk(root, { stat, sort: 'name' })) break;
    });
    expect(calls.filter((call) => STATS.includes(call)).length).toBeLessThan(55_000);
  });

  test.for(['dead', /^dead$/, (dir) => dir.name === 'dead'])(
    'a directory that %s prunes is not looked at',
    async (prune) => {
      const root = tree('dead/f');
      const fail = { calls: ['fstatat'], code: 'ENOTCONN' };
      for (const options of [{ follow: true }, { sameFileSystem: true }]) {
        const walking = () => api.walk(root, { ...options, prune }).toArray();
        expect(await despite({ fail }, walking)).toEqual([]);
      }
      expect((await despite({ fail }, () => api.diskUsage(root, { prune }))).directories).toBe(1);
    },
  );
});

test.for([
  ['walk', (root, options) => promises.walk(root, { ...options, stat }).toArray()],
  ['diskUsage', (root, options) => promises.diskUsage(root, options)],
])('an aborted %s leaves the rest of a directory’s lookups undone', async ([, start]) => {
  const root = bigDirectory(400);
  const before = openFiles();
  const { calls } = await meddling({ delay: { calls: STATS, ms: 20 } }, async () => {
    const controller = new AbortController();
    const outcome = outcomeOf(() => start(root, { threads: 1, signal: controller.signal }));
    await expect.poll(heldUp).toBeGreaterThan(0);
    controller.abort();
    expect(await outcome).toBe('ABORT_ERR');
    await expect.poll(openFiles).toBe(before);
  });
  expect(calls.filter((call) => STATS.includes(call)).length).toBeLessThan(200);
});
