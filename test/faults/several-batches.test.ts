// Faults in the first, a middle and the last batch of directories that take several reads.
import fs from 'node:fs';
import { dirname } from 'node:path';
import fc from 'fast-check';
import * as posix from 'posix-dirent';
import { beforeAll, describe, expect, test } from 'vitest';
import { scaled } from '../support/environment';
import { meddling, READS, STATS } from '../support/faults';
import { ENTRY_POINTS, limits, survey } from '../support/forest';
import { add, bigDirectory, numbered, tree } from '../support/tree';

// With names of this length, one read of the kernel's gives about 140 entries.
const LONG = 'n'.repeat(200);
const WIDTH = 1200;

/** Two wide directories, one inside the other, with some subdirectories among their files. */
function wideTree() {
  const root = tree('inner/');
  for (const directory of [root, `${root}/inner`]) {
    add(directory, numbered(WIDTH / 2, LONG));
    add(
      directory,
      numbered(10, 'd').map((name) => `${name}/f`),
    );
    add(directory, numbered(WIDTH / 2 - 10, `${LONG}-`));
  }
  return root;
}

const listed = (root) => fs.readdirSync(root, { recursive: true }).sort();

/** A rule that fails one of the `calls` with `code`, chosen from number `first` to number `last`. */
const once = (calls, code, last, first = 1) =>
  fc.noBias(fc.integer({ min: first, max: last })).map((n) => ({ calls, code, from: n, to: n }));

// A traversal gets over each of these without a word.
const harmless = fc.oneof(
  fc.constantFrom({ unknownTypes: true }, { sharedInodes: true }, { changingInodes: true }),
  fc.integer({ min: 2, max: 9 }).map((every) => ({ fail: { code: 'EINTR', every } })),
);

// The portable build makes a call for each entry, and the Linux build one for each batch.
const failedRead = fc.oneof(once(READS, 'EIO', 24), once(READS, 'EIO', 2 * WIDTH));
// The first few stats are of the root.
const failedStat = once(STATS, 'EIO', 2 * WIDTH, 6);

const walkOptions = fc.record({
  ...limits,
  sort: fc.constantFrom(undefined, 'name'),
  postOrder: fc.boolean(),
  prune: fc.constantFrom(undefined, () => false),
});

describe.each(ENTRY_POINTS)('%s', (entry, api) => {
  const settings = { seed: entry.length, numRuns: scaled(30) };
  let [root, all, usage] = [];
  beforeAll(() => {
    root = wideTree();
    all = listed(root);
    usage = posix.diskUsage(root);
  });

  test('a harmless fault changes neither a walk nor a size', async () => {
    const property = fc.asyncProperty(harmless, walkOptions, async (plan, options) => {
      const { value } = await meddling(plan, () => survey(api, root, options));
      expect([value.errors, value.paths.join() === all.join()]).toEqual([[], true]);
      const { threads, maxOpen } = options;
      const measuring = () => api.diskUsage(root, { threads, maxOpen });
      expect((await meddling(plan, measuring)).value).toEqual(usage);
    });
    await fc.assert(property, settings);
  });

  test('after a failed read, a walk misses only what is below the directory that it names', async () => {
    const property = fc.asyncProperty(failedRead, walkOptions, async (fail, options) => {
      const { value, injected } = await meddling({ fail }, () => survey(api, root, options));
      const found = new Set(value.paths);
      expect([value.errors.length, found.size]).toEqual([injected, value.paths.length]);
      const failed = value.errors.map((error) => error.replace(/^EIO /, ''));
      const isExcused = (path) => failed.some((dir) => dir === '' || path.startsWith(`${dir}/`));
      expect(all.filter((path) => !found.has(path) && !isExcused(path))).toEqual([]);
    });
    await fc.assert(property, settings);
  });

  test('a failed stat marks one entry of a walk, and the others get their own', async () => {
    const property = fc.asyncProperty(failedStat, walkOptions, async (fail, options) => {
      const walking = () => api.walk(root, { ...options, stat: true }).toArray();
      const { value } = await meddling({ fail }, walking);
      const odd = value.filter((found) => found.stat?.ino !== found.ino);
      expect([value.length, odd.map(({ error }) => error?.code)]).toEqual([all.length, ['EIO']]);
    });
    await fc.assert(property, settings);
  });

  test('a failed stat takes from a size just what its error names', async () => {
    const property = fc.asyncProperty(failedStat, fc.record(limits), async (fail, options) => {
      const paths = [];
      const onError = ({ path }) => paths.push(path);
      // A stat that says EIO just once would be made again.
      const { value } = await meddling({ fail: { ...fail, code: 'EACCES' } }, () =>
        api.diskUsage(root, { ...options, onError }),
      );
      expect(paths).toHaveLength(1);
      const lost = fs.lstatSync(paths[0]).isFile() ? 1 : posix.diskUsage(paths[0]).files;
      expect(value.files).toBe(usage.files - lost);
    });
    await fc.assert(property, settings);
  });

  const removing = (top, options) => () =>
    api.removeAt(posix.AT_FDCWD, top, { recursive: true, ...options });
  const fewer = { ...settings, numRuns: scaled(12) };

  test('a removal gets over a listing that skips, lies or is cut short', async () => {
    const plans = fc.oneof(
      harmless,
      fc.constantFrom({ skipEntries: true }, { wrongTypes: true }),
      failedRead.map((fail) => ({ fail: { ...fail, code: 'ESTALE' } })),
    );
    const property = fc.asyncProperty(plans, fc.record(limits), async (plan, options) => {
      const top = wideTree();
      const { error } = await meddling(plan, removing(top, options));
      expect([error, fs.existsSync(top)]).toEqual([undefined, false]);
    });
    await fc.assert(property, fewer);
  });

  test('after a failed unlink, only that entry and the way to it are left', async () => {
    const failedUnlink = once(['unlinkat'], 'EIO', 2 * WIDTH);
    const property = fc.asyncProperty(failedUnlink, fc.record(limits), async (fail, options) => {
      const top = wideTree();
      const { error } = await meddling({ fail }, removing(top, options));
      expect(error.code).toBe('EIO');
      const way = [];
      for (let path = error.path; path !== top; path = dirname(path)) way.unshift(path);
      expect(listed(top).map((path) => `${top}/${path}`)).toEqual(way);
    });
    await fc.assert(property, fewer);
  });
});

describe('a removal whose passes each leave entries behind', () => {
  /**
   * Removes a directory of `size` files. In each pass, only as many unlinks work as `removals` says
   * for that pass, and the others claim that their file has gone. After the last, all of them work.
   */
  async function removeInPasses(size, removals) {
    const root = bigDirectory(size, LONG);
    const fail = [];
    let [calls, left] = [0, size];
    for (const removed of removals) {
      // A rule does not count the calls that an earlier one has failed, so the latest comes first.
      fail.unshift({
        calls: ['unlinkat'],
        code: 'ENOENT',
        from: calls + removed + 1,
        to: calls + left,
      });
      calls += left + 1; // The last call of a pass is its rmdir.
      left -= removed;
    }
    const { error } = await meddling({ fail }, () =>
      posix.removeAt(posix.AT_FDCWD, root, { recursive: true, threads: 1 }),
    );
    return error?.code ?? (fs.existsSync(root) ? 'left behind' : 'removed');
  }

  test('goes on as long as the whole listing gets shorter, whatever its last batch does', async () => {
    expect(await removeInPasses(2500, Array(40).fill(59))).toBe('removed');
  });

  test('gives up after 24 passes that bring it no closer', async () => {
    expect(await removeInPasses(300, Array(24).fill(0))).toBe('removed');
    expect(await removeInPasses(300, Array(25).fill(0))).toBe('ENOTEMPTY');
  });
});
