// Sharing a process with other work: many traversals at once, the event loop, and fake timers.
import { spawnSync } from 'node:child_process';
import { getEventListeners } from 'node:events';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isLinux } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import {
  block,
  fdLimit,
  inChild,
  outcomeOf,
  settledThreadCount,
  threadCount,
} from '../support/process';
import { bigDirectory, numbered, sortedNames, tree } from '../support/tree';

const SMALL = ['a/b/c/f', 'a/d/f', 'e/f'];

describe('many at once', () => {
  test.each([
    [5000, 512, false],
    [1000, 1024, true],
    [300, 64, true],
  ])('%i under ulimit -n %i (with prune: %s) all succeed', (count, limit, asks) => {
    const results = inChild(
      async ({ promises, fs }, { root, count, asks }) => {
        const options = asks ? { prune: () => false } : {};
        const kinds = [
          async () => (await promises.walk(root, options).toArray()).length,
          async () => (await promises.diskUsage(root, options)).files + 5,
          // The rest of the program is left some fds too.
          async (i) => (i % 100 === 2 ? (await fs.promises.readdir(root)).length + 6 : 8),
        ];
        const all = Array.from({ length: count * 1.5 }, (_, i) => kinds[i % 3](i));
        return [...new Set(await Promise.all(all))];
      },
      { root: tree(...SMALL), count, asks },
      { via: fdLimit(limit) },
    );
    expect(results).toEqual([8]);
  });

  test('500 removals under ulimit -n 128 leave nothing', () => {
    const root = tree(...numbered(500).map((name) => `${name}/a/b/f`));
    const remove = async ({ promises, fs }, root) => {
      const names = fs.readdirSync(root);
      await Promise.all(names.map((name) => promises.removeAt(root, name, { recursive: true })));
    };
    inChild(remove, root, { via: fdLimit(128) });
    expect(fs.readdirSync(root)).toEqual([]);
  });

  test('walks nested in the loops of 400 paused walks finish', () => {
    const counts = inChild(
      async ({ promises }, root) => {
        // With `prune`, a walk cannot run to its end while its consumer is away.
        const options = { prune: () => false };
        const outer = async () => {
          let count = 0;
          for await (const _ of promises.walk(root, options)) {
            count += count === 0 ? (await promises.walk(root, options).toArray()).length : 1;
          }
          return count;
        };
        return [...new Set(await Promise.all(Array.from({ length: 400 }, outer)))];
      },
      tree(...SMALL),
      { via: fdLimit(256) },
    );
    expect(counts).toEqual([8 + 7]);
  });
});

test.runIf(isLinux)('idle threads go away', async () => {
  const root = tree(...SMALL);
  const before = await settledThreadCount();
  const walkMany = () => Promise.all(numbered(50).map(() => promises.walk(root).toArray()));
  await expect.poll(() => walkMany().then(threadCount)).toBeGreaterThan(before);
  await expect.poll(threadCount).toBe(before);
});

// Sanitizers start a thread of their own to report at exit.
test.runIf(!spawnSync('prlimit', ['--version']).error && !process.env.TEST_PRELOAD)(
  'where no thread can be started, only an asynchronous traversal fails',
  () => {
    const root = tree(...numbered(400).map((name) => `victim/${name}/f`));
    const results = inChild(async ({ posix, promises, fs, load }, root) => {
      const { execFileSync } = load('node:child_process');
      const isRoot = process.getuid() === 0; // whom the limit does not bind
      if (isRoot) execFileSync('chown', ['-R', '65534', root]);
      execFileSync('prlimit', [`--pid=${process.pid}`, '--nproc=1']);
      if (isRoot) process.setuid(65534);
      // More than can have fds at once.
      const all = Array.from({ length: 2000 }, () => promises.diskUsage(root).catch((e) => e.code));
      const refusal = [...new Set(await Promise.all(all))].join();
      const { length } = posix.walk(root, { threads: 8 }).toArray();
      posix.removeAt(root, 'victim', { recursive: true });
      return [refusal, length, fs.readdirSync(root)];
    }, root);
    expect(results).toEqual(['EAGAIN', 801, []]);
  },
);

describe('fake timers', () => {
  test('of vitest, which are those of Sinon and Jest too, hang nothing', async () => {
    const root = bigDirectory(30_000);
    const toFake = ['setTimeout', 'setImmediate', 'setInterval', 'Date', 'performance', 'hrtime'];
    vi.useFakeTimers({ toFake: [...toFake, 'queueMicrotask'] });
    onTestFinished(() => vi.useRealTimers());
    const found = [await promises.walk(root).toArray(), await promises.readdir(root)];
    await promises.removeAt(root, root, { recursive: true });
    vi.useRealTimers();
    expect([...found.map((entries) => entries.length), fs.existsSync(root)]).toEqual([
      30_000,
      30_000,
      false,
    ]);
  });

  test('of node:test hang nothing', () => {
    const counts = inChild(async (modules, root) => {
      modules.load('node:test').mock.timers.enable();
      const { walk, readdir } = modules.promises;
      return [(await walk(root).toArray()).length, (await readdir(root)).length];
    }, bigDirectory(30_000));
    expect(counts).toEqual([30_000, 30_000]);
  });
});

describe('big listings', () => {
  /** Calls `onTurn` on each turn of the event loop until `promise` settles. */
  async function turning(promise, onTurn) {
    let next = setImmediate(function turn() {
      next = setImmediate(turn);
      onTurn();
    });
    return await promise.finally(() => clearImmediate(next));
  }

  /**
   * Counts the entries that are made, each of which cuts its name out of a longer string. Every
   * 1,000 take longer than a slice of time, so that the speed of the machine does not matter.
   */
  function decodeSlowly() {
    const { slice } = String.prototype;
    const counter = { count: 0 };
    String.prototype.slice = function (...range) {
      const part = slice.apply(this, range);
      if (/^f\d+$/.test(part) && ++counter.count % 1000 === 0) block(5);
      return part;
    };
    onTestFinished(() => {
      String.prototype.slice = slice;
    });
    return counter;
  }

  const WINDOW = 1024;

  test('let the event loop turn whenever a slice of time is spent', async () => {
    const root = bigDirectory(10 * WINDOW);
    const decoded = decodeSlowly();
    const seen = new Set([0]);
    const entries = await turning(promises.readdir(root), () => seen.add(decoded.count));
    expect([...seen]).toEqual(Array.from({ length: 11 }, (_, turn) => turn * WINDOW));
    expect(sortedNames(entries)).toEqual(numbered(10 * WINDOW).sort());
  });

  test('stop being decoded at an abort', async () => {
    const root = bigDirectory(10 * WINDOW);
    const decoded = decodeSlowly();
    const controller = new AbortController();
    const listing = promises.readdir(root, { signal: controller.signal });
    const abortMidway = () => decoded.count > 0 && controller.abort('enough');
    await expect(turning(listing, abortMidway)).rejects.toMatchObject({ cause: 'enough' });
    await new Promise((resolve) => setTimeout(resolve, 200));
    expect(decoded.count).toBe(WINDOW);
  });

  test.each(ENTRY_POINTS)('%s: take a signal, and leave no listener on it', async (_, api) => {
    const root = tree('f');
    const { signal } = new AbortController();
    for (const list of [
      api.readdir,
      api.readdirColumns,
      api.readdirAt.bind(null, posix.AT_FDCWD),
    ]) {
      expect(await outcomeOf(() => list(root, { signal: AbortSignal.abort() }))).toBe('ABORT_ERR');
      expect(await list(root, { signal })).toHaveLength(1);
    }
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});
