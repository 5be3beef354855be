// How many threads traversals get, alone and together.
import { availableParallelism } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { buildShim } from '../support/environment';
import { despite, heldUp, meddling, READS, release } from '../support/faults';
import { ENTRY_POINTS } from '../support/forest';
import { fdLimit, inChild, settledThreadCount, threadCount } from '../support/process';
import { add, numbered, rootInMemory, tree } from '../support/tree';

const bush = (count, top = '') => numbered(count).map((name) => `${top}${name}/f`);

/** How many threads `action` starts when there are none. */
async function threadsStarted(action, delay) {
  await settledThreadCount();
  const fail = { calls: ['pthread_create'], code: 'EAGAIN', from: 999 };
  const { calls, error } = await meddling({ fail, delay }, action);
  if (error) throw error;
  return calls.filter((call) => call === 'pthread_create').length;
}

// One thread of the pool only watches the others.
const MONITOR = 1;
// A thread may be asked for while another is on its way back to the pool.
const OVERLAP = 3;

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  const slow = { calls: READS, ms: 5 };

  test('threads are added while reads are slow, up to 32', async () => {
    const root = tree(...bush(600));
    const started = await threadsStarted(() => api.walk(root).toArray(), slow);
    expect(started).toBeGreaterThan(16);
    expect(started).toBeLessThanOrEqual(32 + MONITOR + OVERLAP);
  });

  test('a walk that has once run out of fds comes to read in parallel again', async () => {
    const root = tree(...bush(300));
    await api.walk(root).toArray(); // a process's first walk also opens files to probe the system
    // So early, with little but the root open, a shortage leaves it one directory at a time.
    const fail = { calls: ['openat'], code: 'EMFILE', from: 2, to: 2 };
    const { value, injected, peakHeld } = await meddling({ fail, delay: slow }, () =>
      api.walk(root).toArray(),
    );
    expect([injected, value.length]).toEqual([1, 600]);
    expect(peakHeld).toBeGreaterThan(4);
  });

  test('threads are not added while reads are answered at once', async () => {
    // Nothing here may really put a thread to sleep. On a crowded machine a disk's journal does, and
    // so does the shim's lock. So the tree is in memory, and the threads are counted without the shim.
    const root = rootInMemory();
    add(root, bush(3000));
    const before = await settledThreadCount();
    const count = async () => {
      while (threadCount() > before) await setTimeout(20);
      await api.walk(root, { stat: true }).toArray();
      return threadCount() - before; // They stay for a while after the walk.
    };
    const most = Math.min(8, availableParallelism()) + MONITOR + OVERLAP;
    // A walk that gets no processor for 20 ms is taken to be stuck, so it has several tries.
    await expect.poll(count).toBeLessThanOrEqual(most);
  });

  test('a given number of threads is a limit, however slow the reads', async () => {
    const root = tree(...bush(60));
    const started = await threadsStarted(() => api.walk(root, { threads: 3 }).toArray(), slow);
    expect(started).toBeLessThanOrEqual(3 + MONITOR + OVERLAP);
  });
});

test('a small tree starts no thread, and off the event loop reuses one', async () => {
  const root = tree('a/b/f', 'c/f');
  const twenty = (api) => async () => {
    for (let run = 0; run < 20; run++) await api.walk(root, { threads: 1 }).toArray();
  };
  // A walk that is held up for some milliseconds does recruit, so take the best of several.
  const once = () => threadsStarted(() => posix.walk(root, { threads: 8 }).toArray());
  expect(Math.min(await once(), await once(), await once())).toBe(0);
  expect(await threadsStarted(twenty(promises))).toBeLessThanOrEqual(1 + MONITOR + OVERLAP);
});

test('walks that are stalled on a dead mount do not hold up one on a healthy disk', async () => {
  const root = tree(...bush(100, 'top/dead-'), ...bush(100, 'healthy/'));
  await despite({ delay: { calls: READS, under: '/dead-', ms: 100_000 } }, async () => {
    const stalled = numbered(12).map(() => promises.walk(`${root}/top`).toArray());
    // They take all the threads that they are allowed.
    await expect.poll(heldUp).toBeGreaterThan(35);
    expect(await promises.walk(`${root}/healthy`).toArray()).toHaveLength(200);
    expect(heldUp()).toBeGreaterThan(35);
    release();
    for (const entries of await Promise.all(stalled)) expect(entries).toHaveLength(200);
  });
});

test('1,000 slow walks at once succeed under ulimit -n 1024, on 64 threads', () => {
  const [lengths, added, held] = inChild(
    async ({ promises, shim, fs }, root) => {
      const threads = () => fs.readdirSync('/proc/self/task').length;
      await fs.promises.stat(root);
      const before = threads();
      let most = 0;
      let held = 0;
      setInterval(() => {
        most = Math.max(most, threads());
        held = Math.max(held, shim.heldUp());
      }, 5).unref();
      shim.start({ delay: { calls: ['readdir', 'getdents64'], ms: 5 } });
      const all = await Promise.all(
        Array.from({ length: 1000 }, () => promises.walk(root).toArray()),
      );
      shim.stop();
      return [[...new Set(all.map((entries) => entries.length))], most - before, held];
    },
    tree(...bush(6, 'a/')),
    { via: fdLimit(1024), env: { LD_PRELOAD: buildShim() } },
  );
  expect(lengths).toEqual([13]);
  expect(held).toBeGreaterThan(32);
  // One that is ending may still be listed beside the one that replaces it.
  expect(added).toBeLessThanOrEqual(64 + 2);
});
