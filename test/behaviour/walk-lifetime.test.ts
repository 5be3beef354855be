import { getEventListeners } from 'node:events';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { isLinux } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import {
  block,
  collectUntil,
  fdLimit,
  inChild,
  inWorker,
  openFiles,
  outcomeOf,
  settledThreadCount,
  threadCount,
} from '../support/process';
import { nest, numbered, rootInMemory, tree } from '../support/tree';

/** Followed, this has 2^40 paths and so never ends. */
function endlessTree() {
  const levels = numbered(40, 'd');
  const root = tree(
    ...levels.flatMap((d, i) => [`${d}/a -> ../d${i + 1}`, `${d}/b -> ../d${i + 1}`]),
  );
  return `${root}/d0`;
}
const ENDLESS = { follow: true, threads: 4 };

// That every fd is closed afterwards is checked after each test.
describe.each(ENTRY_POINTS)('%s', (_, api) => {
  const { walk } = api;

  test('leaving the loop stops the threads', async () => {
    const root = endlessTree();
    const before = await settledThreadCount();
    // Threads join only once a walk has lasted a while.
    const haveJoined = () => !isLinux || threadCount() > before;
    let count = 0;
    for await (const _ of walk(root, ENDLESS)) {
      if (++count % 5000 === 0 && haveJoined()) break;
      if (count === 2_000_000) expect.fail('No thread joined the walk');
    }
    await expect.poll(threadCount).toBe(before);
  });

  test('close() inside the loop ends it at once', async () => {
    const walking = walk(endlessTree(), ENDLESS);
    let count = 0;
    for await (const _ of walking) if (++count === 10) walking.close();
    expect(count).toBe(10);
  });

  test('a walk is read once, and not after it is closed', async () => {
    const root = tree('f');
    const [read, disposed] = [walk(root), walk(root)];
    await read.toArray();
    disposed[Symbol.dispose]();
    expect(await outcomeOf(() => read.toArray())).toBe('ERR_DIR_CLOSED');
    expect(await outcomeOf(() => disposed.toArray())).toBe('ERR_DIR_CLOSED');
  });

  test('toArray of a walk closed on the way is an error, not a short list', async () => {
    const walking = walk(tree('a/f'), { prune: () => walking.close() });
    expect(await outcomeOf(() => walking.toArray())).toBe('ERR_DIR_CLOSED');
  });

  test('aborting throws an AbortError with the reason, and no entry follows', async () => {
    const controller = new AbortController();
    let count = 0;
    const iterate = async () => {
      for await (const _ of walk(endlessTree(), { ...ENDLESS, signal: controller.signal })) {
        if (++count === 10) controller.abort('enough');
      }
    };
    const expected = { name: 'AbortError', code: 'ABORT_ERR', cause: 'enough' };
    await expect(iterate).rejects.toMatchObject(expected);
    expect(count).toBe(10);
  });

  test('a signal aborted beforehand stops it, and an unused one keeps no listener', async () => {
    const root = tree('f');
    const signal = AbortSignal.abort();
    expect(await outcomeOf(() => walk(root, { signal }).toArray())).toBe('ABORT_ERR');
    expect(await outcomeOf(() => api.diskUsage(root, { signal }))).toBe('ABORT_ERR');
    const unused = new AbortController().signal;
    await walk(root, { signal: unused }).toArray();
    expect(getEventListeners(unused, 'abort')).toEqual([]);
  });

  test.each(['prune', 'onError'])('what %s throws ends the walk', async (callback) => {
    const mine = new Error('mine');
    const options = {
      follow: true,
      [callback]() {
        throw mine;
      },
    };
    await expect(async () => walk(tree('a/loop -> ..'), options).toArray()).rejects.toBe(mine);
  });

  test('a Dir closed during its walk is released when the walk ends', async () => {
    const dir = posix.opendir(tree('a/f'));
    const walking = walk(dir);
    dir.close();
    expect(await walking.toArray()).toHaveLength(2);
  });

  test('an abandoned walk is closed when it is collected', async () => {
    const root = endlessTree();
    const before = openFiles();
    const kept = [walk(root, ENDLESS).batches()];
    await kept[0].next();
    expect(openFiles()).toBeGreaterThan(before);
    kept.length = 0;
    await collectUntil(() => openFiles() === before);
    expect(openFiles()).toBe(before);
  });
});

describe.each(['posix', 'promises'])('in another process or thread, from %s', (entry) => {
  test('10,000 levels, with a side branch on each, are walked under ulimit -n 64', () => {
    const root = rootInMemory();
    nest(root, 10_000, 'd', (level) => fs.mkdirSync(`s${level}`));
    const result = inChild(
      async (modules, { root, entry }) => {
        const { walk, diskUsage } = modules[entry];
        const results = [];
        for (const options of [{ maxOpen: 4 }, { threads: 8, maxOpen: 1000 }, { sort: 'name' }]) {
          const entries = await walk(root, options).toArray();
          const deepest = entries.find(({ name }) => name === 's10000');
          results.push([
            entries.length,
            deepest.depth,
            modules.posix.lstatAt('/', deepest.path).ino === deepest.ino,
          ]);
        }
        return [results, (await diskUsage(root)).directories];
      },
      { root, entry },
      { via: fdLimit(64) },
    );
    expect(result).toEqual([Array(3).fill([20_000, 10_001, true]), 20_001]);
  });

  test.each(['exit', 'return'])('a walk left running does not outlast the program (%s)', (how) => {
    const result = inChild(
      async (modules, { root, entry, how, options }) => {
        globalThis.kept = modules[entry].walk(root, options).batches();
        for (let i = 0; i < 3; i++) await globalThis.kept.next();
        if (how === 'exit') setImmediate(process.exit);
        return 'ended';
      },
      { root: endlessTree(), entry, how, options: ENDLESS },
    );
    expect(result).toBe('ended');
  });

  test('a worker terminated in mid-walk leaves nothing open', async () => {
    const root = endlessTree();
    const before = openFiles();
    // With `match`, no entry ever arrives, and the synchronous walk has to let itself be stopped.
    for (const filter of [{}, { match: 'nothing' }]) {
      const { worker, result } = inWorker(
        (modules, { root, entry, options }) => {
          setImmediate(async () => {
            for await (const _ of modules[entry].walk(root, options));
          });
        },
        { root, entry, options: { ...ENDLESS, ...filter } },
      );
      await result;
      await expect.poll(openFiles).toBeGreaterThan(before);
      await worker.terminate();
      expect(openFiles()).toBe(before);
    }
  });
});

describe('asynchronous walks', () => {
  test('an abort interrupts a pull that is waiting', async () => {
    const options = { ...ENDLESS, match: 'nothing', signal: AbortSignal.timeout(20) };
    expect(await outcomeOf(() => promises.walk(endlessTree(), options).toArray())).toBe(
      'ABORT_ERR',
    );
  });

  test('an abort closes a walk that nobody is reading', async () => {
    const before = openFiles();
    const leftOpen = async () => {
      const controller = new AbortController();
      const batches = promises
        .walk(endlessTree(), { ...ENDLESS, signal: controller.signal })
        .batches();
      await batches.next();
      controller.abort();
      const left = openFiles() - before;
      await expect.poll(openFiles).toBe(before);
      expect(await outcomeOf(() => batches.next())).toBe('ABORT_ERR');
      return left;
    };
    // An abort waits only some milliseconds for the threads, so take the best of several.
    expect(Math.min(await leftOpen(), await leftOpen(), await leftOpen())).toBe(0);
  });

  test.each(['entries', 'batches'])('return() stops %s while a next() is pending', async (kind) => {
    const walking = promises.walk(endlessTree(), { ...ENDLESS, match: 'nothing' });
    const iterator = kind === 'batches' ? walking.batches() : walking[Symbol.asyncIterator]();
    const results = await Promise.all([iterator.next(), iterator.return()]);
    expect(results.map(({ done }) => done)).toEqual([true, true]);
  });

  test.each(['entries', 'batches'])('throw() stops %s in the same way', async (kind) => {
    const walking = promises.walk(endlessTree(), { ...ENDLESS, match: 'nothing' });
    const iterator = kind === 'batches' ? walking.batches() : walking[Symbol.asyncIterator]();
    const [pending, mine] = [iterator.next(), new Error('mine')];
    await expect(iterator.throw(mine)).rejects.toBe(mine);
    expect((await pending).done).toBe(true);
  });

  test('`await using` closes one that is half read', async () => {
    const [root, before] = [endlessTree(), openFiles()];
    const readOnce = async () => {
      await using walking = promises.walk(root, ENDLESS);
      const batches = walking.batches();
      await batches.next();
      return batches;
    };
    expect((await (await readOnce()).next()).done).toBe(true);
    await expect.poll(openFiles).toBe(before);
  });

  test('destroying a Readable stops the walk that it was made from', async () => {
    const before = openFiles();
    const stream = Readable.from(promises.walk(endlessTree(), { ...ENDLESS, match: 'nothing' }));
    stream.resume();
    await expect.poll(openFiles).toBeGreaterThan(before);
    await new Promise((resolve) => stream.destroy().once('close', resolve));
    await expect.poll(openFiles).toBe(before);
  });

  test('any number of calls share one listener on a signal, and all hear it', async () => {
    const [root, controller] = [endlessTree(), new AbortController()];
    const { signal } = controller;
    const stalled = { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) };
    const calls = numbered(12).flatMap((name) => [
      outcomeOf(() => promises.walk(root, { ...ENDLESS, match: 'nothing', signal }).toArray()),
      outcomeOf(() => promises.writeFileAt(root, name, stalled, { signal })),
    ]);
    await promises.diskUsage(tree('f'), { signal });
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    controller.abort();
    expect(await Promise.all(calls)).toEqual(Array(24).fill('ABORT_ERR'));
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  test('timers run while one is iterated', async () => {
    let fired = false;
    setTimeout(() => (fired = true), 30);
    for await (const _ of promises.walk(endlessTree(), ENDLESS).batches()) {
      // A consumer slower than the threads, so that a batch is always ready.
      block(50);
      if (fired) break;
    }
    expect(fired).toBe(true);
  });

  test('twenty run at once while the only thread of libuv’s pool is blocked', () => {
    const root = tree(...numbered(100).map((name) => `${name}/f`));
    const counts = inChild(
      async ({ promises, fs, load }, root) => {
        const fifo = `${root}/../fifo`;
        load('node:child_process').execFileSync('mkfifo', [fifo]);
        const blocked = fs.promises.open(fifo, 'r');
        const walks = Array.from({ length: 20 }, () => promises.walk(root).toArray());
        const counts = (await Promise.all(walks)).map((entries) => entries.length);
        fs.closeSync(fs.openSync(fifo, 'w'));
        await (await blocked).close();
        return counts;
      },
      root,
      { env: { UV_THREADPOOL_SIZE: '1' } },
    );
    expect(counts).toEqual(Array(20).fill(200));
  });
});
