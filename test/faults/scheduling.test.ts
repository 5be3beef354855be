// No traversal is lost, or held up by another's pause, shortage or blocked thread.
import { spawnSync } from 'node:child_process';
import { getEventListeners, setMaxListeners } from 'node:events';
import * as promises from 'posix-dirent/promises';
import { expect, test } from 'vitest';
import { buildShim, packageDirectory } from '../support/environment';
import { block, collectUntil, fdLimit, inChild, openFiles } from '../support/process';
import { bigDirectory, numbered, tree } from '../support/tree';

const limitedTo = (fds) => ({ via: fdLimit(fds), env: { LD_PRELOAD: buildShim() } });
const bush = (count, top = '') => numbered(count).map((name) => `${top}${name}/f`);

test('60 deep walks that ask about each directory, and pause, all finish', () => {
  const chain = 'd/'.repeat(40);
  const counts = inChild(
    async ({ promises, load }, root) => {
      const { setTimeout } = load('node:timers/promises');
      const count = async (_, i) => {
        let found = 0;
        for await (const batch of promises.walk(root, { prune: /^none$/ }).batches()) {
          found += batch.length;
          if (found > 36) await setTimeout(10 + (i % 16));
        }
        return found;
      };
      const all = Promise.all(Array.from({ length: 60 }, count));
      return [...new Set(await Promise.race([all, setTimeout(60_000, ['hung'], { ref: false })]))];
    },
    tree(...numbered(1024).map((name) => `${chain}${name}/`)),
    limitedTo(1024),
  );
  expect(counts).toEqual([40 + 1024]);
});

test('after 30 ms without fds, traversals run side by side again, beside one that is stuck', () => {
  const root = tree('dead/f', ...bush(3, 'healthy/'));
  const together = inChild(
    async ({ promises, shim, fs, load }, root) => {
      const { setTimeout } = load('node:timers/promises');
      const untilHeld = async (count) => {
        for (let i = 0; i < 1000 && shim.heldUp() < count; i++) await setTimeout(10);
        return shim.heldUp();
      };
      const start = (count, name) =>
        Array.from({ length: count }, () =>
          promises.walk(`${root}/${name}`, { threads: 1 }).toArray(),
        );
      shim.start({ delay: { calls: ['readdir', 'getdents64'], under: '/dead', ms: 100_000 } });
      const stuck = start(1, 'dead');
      await untilHeld(1);

      const hoard = [];
      try {
        for (;;) hoard.push(fs.openSync(root));
      } catch {}
      const starved = Promise.allSettled(start(20, 'healthy'));
      await setTimeout(30);
      for (const fd of hoard) fs.closeSync(fd);

      stuck.push(...start(10, 'dead'));
      const held = await untilHeld(11);
      shim.stop();
      await Promise.all([...stuck, starved]);
      return held;
    },
    root,
    limitedTo(1024),
  );
  expect(together).toBe(11);
});

test('a worker can walk while the main thread is blocked with 200 walks in flight', () => {
  const outcome = inChild(
    async ({ promises, load }, { root, entry }) => {
      const shared = new Int32Array(new SharedArrayBuffer(4));
      const source = `const { workerData: [root, shared] } = require('node:worker_threads');
        require(${JSON.stringify(entry)}).walk(root).toArray().then(({ length }) => {
          Atomics.store(shared, 0, length);
          Atomics.notify(shared, 0);
        });`;
      const start = () => promises.walk(root, { prune: () => false }).toArray();
      const mine = Array.from({ length: 200 }, start);
      new (load('node:worker_threads').Worker)(source, { eval: true, workerData: [root, shared] });
      Atomics.wait(shared, 0, 0, 20_000);
      const theirs = shared[0];
      return [theirs, ...new Set((await Promise.all(mine)).map(({ length }) => length))];
    },
    { root: tree(...bush(5)), entry: `${packageDirectory}/dist/promises.js` },
    limitedTo(1024),
  );
  expect(outcome).toEqual([10, 10]);
});

test('eight walks that are paused in a big directory read no further for a ninth', () => {
  const [reads, ninth] = inChild(
    async ({ promises, shim, load }, { big, small }) => {
      const { setTimeout } = load('node:timers/promises');
      const readsDuring = async (action) => {
        shim.start();
        await action();
        return shim.stop().calls.filter((call) => ['getdents64', 'readdir'].includes(call)).length;
      };
      const paused = Array.from({ length: 8 }, () => promises.walk(big).batches());
      await Promise.all(paused.map((batches) => batches.next()));
      while ((await readsDuring(() => setTimeout(200))) > 0);
      let found = [];
      const reads = await readsDuring(async () => {
        found = await promises.walk(small).toPaths();
        await setTimeout(200);
      });
      await Promise.all(paused.map((batches) => batches.return()));
      return [reads, found.length];
    },
    { big: bigDirectory(80_000), small: tree('f') },
    limitedTo(256),
  );
  expect(ninth).toBe(1);
  expect(reads).toBeLessThanOrEqual(4);
});

test('paused walks that have to give up a half-read directory lose none of it', () => {
  const counts = inChild(
    async ({ promises, load }, big) => {
      const paused = Array.from({ length: 14 }, () => promises.walk(big).batches());
      const firsts = await Promise.all(paused.map((batches) => batches.next()));
      await load('node:timers/promises').setTimeout(300);
      const counts = firsts.map(({ value }) => value.length);
      for (const [i, batches] of paused.entries())
        for await (const batch of batches) counts[i] += batch.length;
      return counts;
    },
    bigDirectory(55_000),
    limitedTo(64),
  );
  expect(counts).toEqual(Array(14).fill(55_000));
});

/** Pauses 100 walks of `a`, so that most have to close it, then makes the `change`. */
async function resumeAfter({ promises, fs, load }, { root, change }) {
  process.chdir(root);
  const start = () => {
    const seen = { names: [], errors: [] };
    const onError = (error) => seen.errors.push(error.code);
    return { seen, batches: promises.walk('a', { prune: () => false, onError }).batches() };
  };
  const take = async ({ seen, batches }) => {
    const { value = [], done } = await batches.next();
    seen.names.push(...value.map((entry) => entry.name));
    return !done;
  };
  const walks = Array.from({ length: 100 }, start);
  await Promise.all(walks.map(take));
  await load('node:timers/promises').setTimeout(100);
  if (change === 'chdir') process.chdir('elsewhere');
  else fs.renameSync('a', 'moved');
  await Promise.all(
    walks.map(async (walk) => {
      while (await take(walk));
    }),
  );
  // How far `c` had been reached when its root was closed is a matter of timing.
  const told = ({ seen }) => `${seen.names.filter((name) => name !== 'c').sort()} ${seen.errors}`;
  return [...new Set(walks.map(told))].sort();
}

test.each([
  ['chdir', ['b,f,g ']],
  ['rename', ['b,f,g ', 'b,g ENOENT']],
])('paused walks of a relative root, after a %s', (change, expected) => {
  const root = tree('a/b/c/f', 'a/g', 'elsewhere/a/b/impostor');
  expect(inChild(resumeAfter, { root, change }, limitedTo(256))).toEqual(expected);
});

test('200 walks that have batches ready share one slice of the event loop', async () => {
  const root = bigDirectory(3000);
  const walks = numbered(200).map(() => promises.walk(root).batches());
  await Promise.all(walks.map((batches) => batches.next()));
  let served = 0;
  let most = 0;
  let next = setImmediate(function turn() {
    next = setImmediate(turn);
    served = 0;
  });
  const finish = async (batches) => {
    for await (const _ of batches) {
      most = Math.max(most, ++served);
      block(1);
    }
  };
  block(10);
  await Promise.all(walks.map(finish)).finally(() => clearImmediate(next));
  expect(most).toBeLessThanOrEqual(10);
});

test('walks that are dropped half read are collected, though their signal lives on', async () => {
  const root = tree('a/b/f');
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  const before = openFiles();
  const begin = () =>
    promises
      .walk(root, { signal, prune: () => false })
      .batches()
      .next();
  await Promise.all(numbered(30).map(begin));
  const left = () => [openFiles() - before, getEventListeners(signal, 'abort').length];
  await collectUntil(() => left().join() === '0,0');
  expect(left()).toEqual([0, 0]);
});

test.runIf(!spawnSync('taskset', ['--version']).error)(
  'pinned to one processor, a big listing starts no helper',
  () => {
    const threadsStarted = ({ posix, shim }, root) => {
      // The shim watches for new threads only if a rule names them.
      shim.start({ fail: { calls: ['pthread_create'], code: 'EAGAIN', from: 999 } });
      const { length } = posix.readdir(root, { stat: true });
      return [length, shim.stop().calls.filter((call) => call === 'pthread_create').length];
    };
    const cpu = /\d+/.exec(
      String(spawnSync('taskset', ['-cp', `${process.pid}`]).stdout).split(':')[1],
    )[0];
    const pinned = { via: ['taskset', '--cpu-list', cpu], env: { LD_PRELOAD: buildShim() } };
    expect(inChild(threadsStarted, bigDirectory(5000), pinned)).toEqual([5000, 0]);
  },
);
