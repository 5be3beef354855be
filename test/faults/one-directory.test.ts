// A call that takes several steps stays with the directory that it began in.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { expect, test } from 'vitest';
import { buildShim, packageDirectory, scaled } from '../support/environment';
import { despite, heldUp, release } from '../support/faults';
import { fdLimit, inChild, workIn } from '../support/process';
import { tree } from '../support/tree';

const { AT_FDCWD } = posix;

test('a removal that is under way at a chdir leaves the other tree alone', async () => {
  const root = tree('a/build/f', 'b/build/f');
  workIn(`${root}/a`);
  await despite({ delay: { calls: ['unlinkat'], under: '/build', ms: 200_000 } }, async () => {
    const removal = promises.removeAt(AT_FDCWD, 'build', { recursive: true });
    await expect.poll(heldUp).toBe(1);
    process.chdir(`${root}/b`);
    release();
    await removal;
  });
  expect([fs.readdirSync(`${root}/a`), fs.readdirSync(`${root}/b/build`)]).toEqual([[], ['f']]);
});

test('2,000 removals that wait under ulimit -n 256 outlast the handle that they were given', () => {
  const root = tree('mine/cache/f', 'other/cache/f');
  const reused = inChild(
    async ({ promises, shim, fs }, root) => {
      const handle = await fs.promises.open(`${root}/mine`);
      const { fd } = handle;
      shim.start({ delay: { calls: ['openat'], under: '/mine', ms: 200_000 } });
      const options = { recursive: true, force: true };
      const all = Array.from({ length: 2000 }, () => promises.removeAt(handle, 'cache', options));
      await handle.close();
      const others = Array.from({ length: 20 }, () => fs.openSync(`${root}/other`));
      shim.stop();
      await Promise.all(all);
      return others.includes(fd);
    },
    root,
    { via: fdLimit(256), env: { LD_PRELOAD: buildShim() } },
  );
  expect(reused).toBe(true);
  expect(['mine', 'other'].map((name) => fs.readdirSync(`${root}/${name}`))).toEqual([
    [],
    ['cache'],
  ]);
});

test.each([true, false])(
  'a terminated worker’s removals never reach the next owner of its fd number (recursive: %s)',
  (recursive) => {
    const root = tree('mine/', recursive ? 'other/cache/f' : 'other/cache');
    inChild(
      async ({ promises, shim, fs, load }, { root, entry, recursive, rounds }) => {
        await promises.diskUsage(root); // so that the shim finds the addon
        shim.start({
          delay: { calls: ['openat', 'unlinkat'], under: '/mine', ms: recursive ? 5 : 1 },
        });
        const source = `const { removeAt } = require(${JSON.stringify(entry)});
        const { parentPort, workerData } = require('node:worker_threads');
        require('node:fs').promises.open(workerData).then((handle) => {
          const options = { recursive: ${recursive}, force: true };
          for (let i = 0; i < 1000; i++) removeAt(handle, 'cache', options);
          parentPort.postMessage('waiting');
          for (;;);
        });`;
        const { Worker } = load('node:worker_threads');
        for (let round = 0; round < rounds; round++) {
          const worker = new Worker(source, { eval: true, workerData: `${root}/mine` });
          await load('node:events').once(worker, 'message');
          const ended = worker.terminate();
          for (const end = Date.now() + 60; Date.now() < end; ) {
            const fds = Array.from({ length: 50 }, () => fs.openSync(`${root}/other`));
            for (const fd of fds) fs.closeSync(fd);
          }
          await ended;
        }
      },
      { root, recursive, rounds: scaled(4), entry: `${packageDirectory}/dist/promises.js` },
      { via: fdLimit(1024), env: { LD_PRELOAD: buildShim() } },
    );
    expect(fs.existsSync(`${root}/other/cache${recursive ? '/f' : ''}`)).toBe(true);
  },
);

test('an fd number that has a new directory is not mistaken for the old one', async () => {
  const root = tree('old/g', 'old/a/f', 'new/b');
  const fd = fs.openSync(`${root}/old`);
  using abandoned = promises.walk(fd, { prune: () => false });
  await abandoned.batches().next();
  fs.closeSync(fd);
  const others = Array.from({ length: 10 }, () => fs.openSync(`${root}/new`));
  expect(others).toContain(fd);
  const paths = await despite({ sharedInodes: true }, () => promises.walk(fd).toPaths());
  for (const other of others) fs.closeSync(other);
  expect(paths).toEqual(['b']);
});

/** Holds up the `calls` that `action` makes in `a`, changes directory to `b`, and lets them go. */
async function withChdirMidway(root, calls, action) {
  workIn(`${root}/a`);
  return await despite({ delay: { calls, under: `${root}/a`, ms: 200_000 } }, async () => {
    const pending = action();
    await expect.poll(heldUp).toBe(1);
    process.chdir(`${root}/b`);
    release();
    return await pending;
  });
}

test.each([
  ['the working directory', AT_FDCWD, 'top/x/y'],
  ['a relative base', 'top', 'x/y'],
])('a recursive mkdirAt from %s ends where it began', async (_, base, path) => {
  const root = tree('a/top/', 'b/top/x/');
  const make = () => promises.mkdirAt(base, path, { recursive: true });
  await withChdirMidway(root, ['openat'], make);
  expect(['a', 'b'].map((name) => fs.readdirSync(`${root}/${name}/top/x`))).toEqual([['y'], []]);
});

test('an atomic write and a copy end in the working directory that they began in', async () => {
  const root = tree('a/f = text', 'b/');
  await withChdirMidway(root, ['fsync'], () =>
    promises.writeFileAt(AT_FDCWD, 'g', '', { atomic: true }),
  );
  await withChdirMidway(root, ['fstat'], () => promises.copyFileAt(AT_FDCWD, 'f', AT_FDCWD, 'h'));
  expect(['a', 'b'].map((name) => fs.readdirSync(`${root}/${name}`))).toEqual([
    ['f', 'g', 'h'],
    [],
  ]);
});

test('a link between two relative bases is made within one working directory', async () => {
  const root = tree('a/from/f', 'a/to/', 'b/to/');
  await withChdirMidway(root, ['fstatat'], () => promises.linkAt('from', 'f', 'to', 'f'));
  expect(['a', 'b'].map((name) => fs.readdirSync(`${root}/${name}/to`))).toEqual([['f'], []]);
});

test('realpathAt never joins one working directory to what it found in another', () => {
  const root = tree('a/d/f', 'b/d -> ../a/d');
  workIn(`${root}/a`);
  const seen = inChild(async ({ promises }, root) => {
    const answers = new Set();
    for (let round = 0; round < 300; round++) {
      const all = Array.from({ length: 20 }, () => promises.realpathAt(promises.AT_FDCWD, 'd/f'));
      for (let i = 0; i < 40; i++) process.chdir(`${root}/${i % 2 ? 'a' : 'b'}`);
      for (const answer of await Promise.all(all)) answers.add(answer);
    }
    return [...answers];
  }, root);
  expect(seen).toEqual([`${root}/a/d/f`]);
});

const LONG = `${'./'.repeat(3000)}made`;

test.each([
  ['a recursive mkdirAt', (fd) => promises.mkdirAt(fd, 'made/x', { recursive: true })],
  ['an atomic write', (fd) => promises.writeFileAt(fd, 'made', '', { atomic: true })],
  ['a copy', (fd) => promises.copyFileAt(AT_FDCWD, `${packageDirectory}/package.json`, fd, 'made')],
  ['a call on a long path', (fd) => promises.mkdirAt(fd, LONG)],
])('%s that waits for its turn outlasts the fd that it was given', async (_, make) => {
  const root = tree('mine/', 'other/', 'busy/');
  await despite({ delay: { calls: ['mkdirat'], under: '/busy', ms: 200_000 } }, async () => {
    const blockers = [0, 1, 2, 3].map((i) => promises.mkdirAt(`${root}/busy`, `${i}`));
    await expect.poll(heldUp).toBe(4);
    const fd = fs.openSync(`${root}/mine`);
    const made = make(fd);
    fs.closeSync(fd);
    const other = fs.openSync(`${root}/other`);
    release();
    await Promise.all([...blockers, made]).finally(() => fs.closeSync(other));
    expect(other).toBe(fd);
  });
  expect(['mine', 'other'].map((name) => fs.readdirSync(`${root}/${name}`))).toEqual([
    ['made'],
    [],
  ]);
});
