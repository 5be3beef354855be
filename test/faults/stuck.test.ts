// Stopping asynchronous work while one of its system calls is stuck. The call is let go only after
// the stop has settled, so a stop that waited for it would never end.
import fs from 'node:fs';
import * as promises from 'posix-dirent/promises';
import { expect, test } from 'vitest';
import { buildShim, packageDirectory } from '../support/environment';
import { despite, heldUp, meddling, READS, release } from '../support/faults';
import {
  collectUntil,
  inChild,
  openFiles,
  outcomeOf,
  settledThreadCount,
} from '../support/process';
import { numbered, tree } from '../support/tree';

const stuck = (calls = READS) => ({ delay: { calls, under: '/dead', ms: 200_000 } });
const untilStuck = () => expect.poll(heldUp).toBeGreaterThan(0);

/** Runs `stop`, after which the thread that is left behind must clean up by itself. */
async function whileStuck(stop, calls) {
  const root = tree('f', 'dead/a', 'dead/b', 'dead/c');
  const before = openFiles();
  await despite(stuck(calls), async () => {
    await stop(root);
    expect(heldUp()).toBeGreaterThan(0);
    release();
    await expect.poll(openFiles).toBe(before);
  });
  return root;
}

test.each([
  ['walk', (root, signal) => promises.walk(root, { signal }).toArray()],
  ['diskUsage', (root, signal) => promises.diskUsage(root, { signal })],
  ['removeAt', (root, signal) => promises.removeAt(root, 'dead', { recursive: true, signal })],
  ['readdir', (root, signal) => promises.readdir(`${root}/dead`, { signal })],
  ['readdirAt', (root, signal) => promises.readdirAt(root, 'dead', { signal })],
  ['readdirColumns', (root, signal) => promises.readdirColumns(`${root}/dead`, { signal })],
])('an abort rejects %s', (_, start) =>
  whileStuck(async (root) => {
    const controller = new AbortController();
    const outcome = outcomeOf(() => start(root, controller.signal));
    await untilStuck();
    controller.abort();
    expect(await outcome).toBe('ABORT_ERR');
  }),
);

test('break leaves the loop, which has had what was found before', () =>
  whileStuck(async (root) => {
    for await (const _ of promises.walk(root)) {
      await untilStuck();
      break;
    }
  }));

test('close() ends a pull that is waiting', () =>
  whileStuck(async (root) => {
    const walking = promises.walk(root);
    const outcome = outcomeOf(() => walking.toArray());
    await untilStuck();
    walking.close();
    expect(await outcome).toBe('ERR_DIR_CLOSED');
  }));

test('an abandoned walk is collected', () =>
  whileStuck(async (root) => {
    let collected = false;
    const registry = new FinalizationRegistry(() => (collected = true));
    await (async () => {
      const walking = promises.walk(root);
      registry.register(walking, 0);
      await walking.batches().next();
      await untilStuck();
    })();
    await collectUntil(() => collected);
    expect([collected, registry]).toEqual([true, registry]);
  }));

test('a removal that is left behind removes nothing after the call that was stuck', async () => {
  const root = await whileStuck(
    async (root) => {
      const controller = new AbortController();
      const options = { recursive: true, threads: 1, signal: controller.signal };
      const outcome = outcomeOf(() => promises.removeAt(root, 'dead', options));
      await untilStuck();
      controller.abort();
      await outcome;
    },
    ['unlinkat'],
  );
  expect(fs.readdirSync(`${root}/dead`)).toHaveLength(2);
});

test('a thread that is left behind never uses the fd that it was lent', async () => {
  const root = tree('dead/', 'other/victim/');
  const lent = fs.openSync(`${root}/dead`, 'r');
  const { value, calls } = await meddling(stuck(['openat', 'fstatat']), async () => {
    const controller = new AbortController();
    const options = { recursive: true, signal: controller.signal };
    const outcome = outcomeOf(() => promises.removeAt(lent, 'victim', options));
    await untilStuck();
    controller.abort();
    await outcome;
    fs.closeSync(lent);
    // The lowest free number is the one just closed.
    const reused = fs.openSync(`${root}/other`, 'r');
    release();
    await settledThreadCount();
    fs.closeSync(reused);
    return reused;
  });
  expect(value).toBe(lent);
  // Only the victim in `other` could be opened, and a look at it would follow.
  expect(calls).not.toContain('fstat');
  expect(fs.existsSync(`${root}/other/victim`)).toBe(true);
});

test('one abort of 200 walks does not wait for each in turn', async () => {
  const root = tree('dead/f');
  const before = openFiles();
  await despite(stuck(), async () => {
    const controller = new AbortController();
    const signals = numbered(200).map(() => AbortSignal.any([controller.signal]));
    const outcomes = signals.map((signal) => outcomeOf(() => promises.diskUsage(root, { signal })));
    await expect.poll(heldUp).toBeGreaterThan(60);
    controller.abort();
    expect(new Set(await Promise.all(outcomes))).toEqual(new Set(['ABORT_ERR']));
    release();
    await expect.poll(openFiles).toBe(before);
  });
});

test('a thread outlives the only worker that loaded the addon, and the process can end', () => {
  const result = inChild(
    async ({ shim, fs, load }, { root, entry }) => {
      const { Worker } = load('node:worker_threads');
      const { setTimeout } = load('node:timers/promises');
      const { once } = load('node:events');
      const fds = () => fs.readdirSync('/dev/fd').length;
      const stickIn = async () => {
        const source = `const { walk } = require(${JSON.stringify(entry)});
          const { parentPort } = require('node:worker_threads');
          parentPort.once('message', (root) => walk(root).toArray()).postMessage('loaded');`;
        const worker = new Worker(source, { eval: true });
        await once(worker, 'message');
        shim.start({ delay: { calls: ['readdir', 'getdents64'], under: '/dead', ms: 200_000 } });
        worker.postMessage(root);
        while (shim.heldUp() === 0) await setTimeout(5);
        await worker.terminate();
      };
      await stickIn();
      const whileStuck = fds();
      shim.stop();
      while (fds() >= whileStuck) await setTimeout(5);
      await setTimeout(500); // long enough for the thread to end
      await stickIn();
      return 'ended';
    },
    { root: tree('dead/f'), entry: `${packageDirectory}/dist/promises.js` },
    { env: { LD_PRELOAD: buildShim() } },
  );
  expect(result).toBe('ended');
});
