// How much the process grows. Each case has a process of its own.
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { hasGlibc, isPortable } from '../support/environment';
import { inChild } from '../support/process';
import { bigDirectory, rootInMemory, tree } from '../support/tree';

// A sanitizer keeps freed memory, and other allocators give it back at other times.
describe.runIf(hasGlibc && !isPortable && !process.env.TEST_PRELOAD)('in MiB', () => {
  test('a paused walk among many subdirectories stays small', () => {
    const root = rootInMemory();
    for (let i = 0; i < 60_000; i++) fs.mkdirSync(`${root}/${i}`);
    const growth = inChild(async ({ promises }, root) => {
      const before = process.memoryUsage.rss();
      const batches = promises.walk(root).batches();
      await batches.next();
      await new Promise((resolve) => setTimeout(resolve, 700));
      return (process.memoryUsage.rss() - before) / 2 ** 20;
    }, root);
    expect(growth).toBeLessThan(16);
  });

  test('so does a sorted walk with stats of one big directory', () => {
    const growth = inChild(({ posix }, root) => {
      const before = process.memoryUsage.rss();
      posix.walk(root, { stat: true, sort: 'name' }).batches().next();
      return (process.resourceUsage().maxRSS * 1024 - before) / 2 ** 20;
    }, bigDirectory(100_000));
    expect(growth).toBeLessThan(35);
  });

  test.each([
    ['walk', 10_000],
    ['diskUsage', 10_000],
    ['opendir', 80_000],
  ])('%s, once it has ended, holds next to nothing', (call, runs) => {
    const growth = inChild(
      ({ posix }, { root, call, runs }) => {
        const prune = ['*.a', '*.b', 'c*', 'd?', '[e]'];
        const once = {
          walk: () => posix.walk(root, { prune, match: prune }).toArray(),
          diskUsage: () => posix.diskUsage(root, { prune }),
          opendir() {
            const dir = posix.opendir(root);
            dir.read();
            dir.close();
          },
        }[call];
        // The loop never turns, so no finalizer runs.
        const sizeAfter = (count) => {
          for (let i = 0; i < count; i++) once();
          globalThis.gc();
          return process.memoryUsage.rss() / 2 ** 20;
        };
        const before = sizeAfter(5000);
        return sizeAfter(runs) - before;
      },
      { root: tree('f', 'd/'), call, runs },
    );
    expect(growth).toBeLessThan(10);
  });
});
