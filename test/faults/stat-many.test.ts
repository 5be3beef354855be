// statManyAt on a mount that is slow or stuck, and the system calls that it makes.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { despite, heldUp, meddling, release, STATS } from '../support/faults';
import { ENTRY_POINTS } from '../support/forest';
import { openFiles, outcomeOf } from '../support/process';
import { numbered, tree } from '../support/tree';

const stuck = (from) => ({ delay: { calls: STATS, ms: 200_000, from } });
const countOf = (calls, names) => calls.filter((call) => names.includes(call)).length;

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test.each([300, 1500])('on a slow mount, many of %i stats wait at once', async (count) => {
    const root = tree('d/f = text');
    const { value, peakHeld } = await meddling({ delay: { calls: STATS, ms: 2 } }, () =>
      api.statManyAt(root, Array(count).fill('d/f')),
    );
    expect(value.sizes).toEqual(new Float64Array(count).fill(4));
    expect(peakHeld).toBeGreaterThan(8);
    expect(peakHeld).toBeLessThanOrEqual(32);
  });

  test('a failed allocation on any thread is ENOMEM, not a row', async () => {
    using dir = posix.opendir(tree());
    const paths = Array(600).fill('a-missing-name-too-long-for-a-small-string');
    for (const from of [100, 700]) {
      const fail = { calls: ['new'], code: 'ENOMEM', from, to: from };
      const { error } = await meddling({ fail }, () => api.statManyAt(dir, paths));
      expect(error.code).toBe('ENOMEM');
    }
  });

  test('a wrong element, however late, comes before any system call', async () => {
    const root = tree('f');
    const { error, calls } = await meddling({}, () =>
      api.statManyAt(root, [...Array(3000).fill('f'), 0]),
    );
    expect([error.name, calls]).toEqual(['TypeError', []]);
  });

  test('a short list starts no thread, and each path is one stat', async () => {
    using dir = posix.opendir(tree(...numbered(3)));
    const { calls } = await meddling({}, () => api.statManyAt(dir, numbered(3)));
    expect([calls.length, countOf(calls, STATS)]).toEqual([3, 3]);
  });

  test('confined neighbours share the open of their parent', async () => {
    const paths = numbered(400, 'd/f');
    using dir = posix.opendir(tree(...paths), { beneath: true });
    const { calls } = await meddling({}, () => api.statManyAt(dir, paths));
    expect(countOf(calls, STATS)).toBe(400);
    expect(countOf(calls, ['openat', 'openat2'])).toBeLessThan(300);
  });
});

test('all paths start from one directory, despite a rename and a chdir', async () => {
  const before = process.cwd();
  onTestFinished(() => process.chdir(before));
  for (const byName of [true, false]) {
    const root = tree('a/f = mine', 'b/f = another');
    process.chdir(`${root}/a`);
    await despite(stuck(10), async () => {
      const calling = promises.statManyAt(
        byName ? `${root}/a` : posix.AT_FDCWD,
        Array(4000).fill('f'),
      );
      await expect.poll(heldUp).toBeGreaterThan(0);
      process.chdir(`${root}/b`);
      fs.renameSync(`${root}/a`, `${root}/moved`);
      fs.renameSync(`${root}/b`, `${root}/a`);
      release();
      expect((await calling).sizes).toEqual(new Float64Array(4000).fill(4));
    });
  }
});

test.each([1, 1500])(
  'an abort rejects while stat number %i is stuck, and the rest are not made',
  async (from) => {
    const root = tree('f');
    const [fds, controller] = [openFiles(), new AbortController()];
    const { calls } = await meddling(stuck(from), async () => {
      const { signal } = controller;
      const outcome = outcomeOf(() => promises.statManyAt(root, Array(9000).fill('f'), { signal }));
      await expect.poll(heldUp).toBeGreaterThan(0);
      controller.abort();
      expect([await outcome, heldUp() > 0]).toEqual(['ABORT_ERR', true]);
      release();
      await expect.poll(openFiles).toBe(fds);
    }).then((report) => (report.error ? Promise.reject(report.error) : report));
    expect(countOf(calls, STATS)).toBeLessThan(from + 100);
  },
);
