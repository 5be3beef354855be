// A traversal that runs out of fds, or of threads, in the middle of its work.
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { expect, test } from 'vitest';
import { buildShim, isPortable } from '../support/environment';
import { heldUp, meddling, READS, release, STATS } from '../support/faults';
import { fdLimit, inChild } from '../support/process';
import { numbered, tree } from '../support/tree';

const OPENS = ['openat', 'openat2'];

test('a confined walk that is once short of an fd gives the same entries, and asks in the same order', async () => {
  const links = ['a/l1 -> ../t', 'a/l2 -> ../t/f', 'a/l3 -> l3', 'a/z -> ../t/skip'];
  using dir = posix.opendir(tree('a/d/f', 'a/m/', 't/f', 't/skip/f', ...links), { beneath: true });
  const walking = () => {
    const asked = [];
    const prune = ({ path, name }) => asked.push(path) && name === 'skip';
    const entries = posix.walk(dir, { follow: true, sort: 'name', prune, threads: 1 }).toArray();
    return [entries.map(({ path, type }) => [path, type]), asked];
  };
  const expected = walking();
  let at = 0;
  for (let wasReached = true; wasReached; ) {
    const fail = { calls: OPENS, code: 'EMFILE', from: ++at, to: at };
    const { value, error, injected } = await meddling({ fail }, walking);
    expect(error ?? value, `open number ${at}`).toEqual(expected);
    wasReached = injected > 0;
  }
  expect(at).toBeGreaterThan(15);
});

test('a link that never gets its fds is listed as a link, and is an error', async () => {
  using dir = posix.opendir(tree('a/f', 'a/l -> f', 'a/z'), { beneath: true });
  const errors = [];
  const onError = ({ code, syscall, path }) => errors.push([code, syscall, path]);
  const walking = () => posix.walk(dir, { follow: true, sort: 'name', onError }).toArray();
  // The walk makes the same opens as this one until it comes to the link.
  const { calls } = await meddling({}, () => posix.walk(dir).toArray());
  const from = calls.filter((call) => OPENS.includes(call)).length + 1;
  const { value } = await meddling({ fail: { calls: OPENS, code: 'EMFILE', from } }, walking);
  expect(value.map(({ path }) => path)).toEqual(['a', 'a/f', 'a/l', 'a/z']);
  expect(value[2].type).toBe(posix.DT_LNK);
  expect(errors).toEqual([['EMFILE', 'stat', 'a/l']]);
});

test.skipIf(isPortable)(
  'a walk that has once waited in vain for fds does not wait in every directory',
  async () => {
    // A process's first walk reads a link in /proc, to probe the kernel.
    posix.walk(tree('d/')).toArray();
    const links = numbered(5).map((_, depth) => `${'d/'.repeat(depth)}l -> missing`);
    using dir = posix.opendir(tree(...links), { beneath: true });
    // The other walk might give fds back, which makes waiting worth a try.
    await using other = promises.walk(tree('a/b/'), { prune: () => false });
    await other.batches().next();
    const errors = [];
    const options = { follow: true, sort: 'name', onError: (error) => errors.push(error.code) };
    // This makes every link run out of fds, while each directory can still be opened.
    const { calls } = await meddling({ fail: { calls: ['readlinkat'], code: 'EMFILE' } }, () =>
      promises.walk(dir, options).toArray(),
    );
    expect(errors).toEqual(Array(5).fill('EMFILE'));
    expect(calls.filter((call) => call === 'readlinkat').length).toBeLessThan(400);
  },
);

test('a confined walk that follows links takes no fds just to see whether there are any', async () => {
  using dir = posix.opendir(tree('a/b/f', 'c/f'), { beneath: true });
  const { calls } = await meddling({}, () => posix.walk(dir, { follow: true }).toArray());
  expect(calls).toContain('openat');
  expect(calls).not.toContain('fcntl');
});

test('a directory that cannot be looked up for lack of fds has EMFILE, not ENOENT', () => {
  const codes = inChild(
    async ({ promises, fs, load }, root) => {
      const options = { stat: true, prune: /^none$/, onError() {} };
      const walks = Array.from({ length: 60 }, () => promises.walk(root, options).batches());
      const entries = [];
      const take = async (walk) => {
        const { value = [], done } = await walk.next();
        entries.push(...value);
        return !done;
      };
      // Paused like this, most of the walks have to close their root.
      await Promise.all(walks.map(take));
      await load('node:timers/promises').setTimeout(200);
      const hoard = [];
      const hoardAll = () => {
        try {
          for (;;) hoard.push(fs.openSync(root));
        } catch {}
      };
      hoardAll();
      const hoarding = setInterval(hoardAll, 1);
      await Promise.all(
        walks.map(async (walk) => {
          while (await take(walk)) hoardAll();
        }),
      );
      clearInterval(hoarding);
      for (const fd of hoard) fs.closeSync(fd);
      return [...new Set(entries.flatMap(({ error }) => error?.code ?? []))];
    },
    tree('a/b/c/d/e/f/'),
    { via: fdLimit(128), env: { LD_PRELOAD: buildShim() } },
  );
  expect(codes).toEqual(['EMFILE']);
});

test('listings whose lookups are stuck on a dead mount leave threads for a walk elsewhere', async () => {
  const files = ['dead1', 'dead2'].flatMap((dir) => numbered(300, `${dir}/f`));
  const root = tree(...files, ...numbered(400, 'healthy/d').map((path) => `${path}/`));
  const delay = [
    { calls: STATS, under: '/dead', ms: 5 },
    { calls: STATS, under: '/dead1', ms: 200_000, from: 100 },
    { calls: STATS, under: '/dead2', ms: 200_000, from: 100 },
    { calls: READS, under: '/healthy', ms: 10 },
  ];
  let stuck = 0;
  const { error, peakHeld } = await meddling({ delay }, async () => {
    const listings = [1, 2].map((n) => promises.readdir(`${root}/dead${n}`, { stat: true }));
    await expect.poll(heldUp).toBeGreaterThan(32);
    expect(await promises.walk(`${root}/healthy`).toPaths()).toHaveLength(400);
    stuck = heldUp();
    release();
    await Promise.all(listings);
  });
  expect(error).toBeUndefined();
  expect(peakHeld - stuck).toBeGreaterThan(12);
});
