// What must hold on random trees, whatever the kernel and the file system are like.
import fs from 'node:fs';
import fc from 'fast-check';
import * as posix from 'posix-dirent';
import { expect } from 'vitest';
import { du, find, limits } from './forest';
import { HIGHEST_CLIMB, plant, randomLinkTree, randomPath } from './links';
import { effectOf, OPERATIONS, SPARES, snapshot } from './operations';
import { outcomeOf } from './process';
import { add, tree } from './tree';

const { DT_DIR, DT_LNK, DT_REG } = posix;
const LETTERS = { [DT_DIR]: 'd', [DT_LNK]: 'l', [DT_REG]: 'f' };

const randomOptions = fc.record(
  {
    ...limits,
    minDepth: fc.nat(4),
    maxDepth: fc.nat(12),
    types: fc.subarray([DT_DIR, DT_LNK, DT_REG], { minLength: 1 }),
    match: fc.constantFrom(['*.c', '?1*'], ['[a-b]*'], ['*[!0-9]']),
    prune: fc.constantFrom('skip*', (dir) => dir.name.startsWith('skip')),
    postOrder: fc.boolean(),
    sort: fc.constantFrom('name', 'inode', 'locale'),
    stat: fc.boolean(),
    sameFileSystem: fc.boolean(),
  },
  { requiredKeys: [] },
);

function findLike(root, { minDepth = 0, maxDepth = 999, types, match, prune }, inodes) {
  const anyOf = (tests) => ['(', ...tests.flatMap((test) => ['-o', ...test]).slice(1), ')'];
  const lines = find(
    ...[root, '-mindepth', '1', '-maxdepth', `${maxDepth}`],
    ...(prune ? ['-type', 'd', '-name', 'skip*', '-prune', '-o'] : []),
    ...(types ? anyOf(types.map((type) => ['-type', LETTERS[type]])) : []),
    ...(match ? anyOf(match.map((pattern) => ['-name', pattern])) : []),
    ...['-printf', `%d %y ${inodes ? '%i' : ''} %P\\n`],
  );
  return lines.filter((line) => Number.parseInt(line, 10) >= minDepth).sort();
}

/** What a sorted walk must give, by plain recursion. */
export function depthFirst(directory, { sort, postOrder }) {
  return posix.readdir(directory, { sort }).flatMap(({ path, type }) => {
    const inside = type === DT_DIR ? depthFirst(path, { sort, postOrder }) : [];
    return postOrder ? [...inside, path] : [path, ...inside];
  });
}

function expectOrder(root, entries, options) {
  const paths = entries.map((entry) => entry.path);
  const index = new Map(paths.map((path, i) => [path, i]));
  const misplaced = entries.filter(({ parentPath }, i) =>
    options.postOrder ? index.get(parentPath) < i : index.get(parentPath) > i,
  );
  expect(misplaced).toEqual([]);
  if (options.sort) expect(paths).toEqual(depthFirst(root, options).filter((p) => index.has(p)));
}

/**
 * `mirror` is the same tree on a file system that find can be trusted with. `inodes` says that the
 * numbers are stable, and `devices` that the tree is on one.
 */
export async function walksAsFind(api, root, settings) {
  const { seed, numRuns, inodes = true, devices = true, mirror = root } = settings;
  const property = fc.asyncProperty(randomOptions, async (given) => {
    const options = { ...given };
    if (!inodes && options.sort === 'inode') options.sort = 'name';
    if (!devices) options.sameFileSystem = false;
    const entries = await api.walk(root, options).toArray();
    const line = (e) =>
      `${e.depth} ${LETTERS[e.type]} ${inodes ? e.ino : ''} ${e.path.slice(root.length + 1)}`;
    expect(entries.map(line).sort()).toEqual(findLike(mirror, options, inodes));
    expect(entries.filter((e) => 'stat' in e !== Boolean(options.stat))).toEqual([]);
    if (inodes) expect(entries.filter((e) => e.stat && e.stat.ino !== e.ino)).toEqual([]);
    expectOrder(root, entries, options);
  });
  await fc.assert(property, { seed, numRuns });
}

export async function measuresAsDu(api, root, { seed, numRuns, mirror = root }) {
  const rows = find(mirror, '-printf', '%y %s\\n').map((line) => line.split(' '));
  const directories = rows.filter(([type]) => type === 'd').length;
  const expected = {
    files: rows.length - directories,
    directories,
    apparentBytes: rows.reduce((total, [, size]) => total + Number(size), 0),
    allocatedBytes: du(mirror),
  };
  const property = fc.asyncProperty(fc.record(limits), async (options) => {
    expect(await api.diskUsage(root, options)).toEqual(expected);
  });
  await fc.assert(property, { seed, numRuns });
}

/** Its links lead to ".." among other places, so a neighbour shows if one is followed. */
export async function removesWhole(api, root, options) {
  const neighbour = `${root}/../neighbour`;
  const above = fs.realpathSync.native(`${root}/..`);
  if (!fs.existsSync(neighbour)) fs.writeFileSync(neighbour, '');
  await api.removeAt(above, 'root', { recursive: true, ...options });
  expect(fs.readdirSync(above)).toEqual(['neighbour']);
}

/**
 * Random confined operations on random trees of links leave the outside untouched, and do the same
 * through `meddle` as without it. Returns every outcome that was seen.
 */
export async function staysConfined(meddle, { seed, numRuns, except = [] }) {
  const names = Object.keys(OPERATIONS).filter((name) => !except.includes(name));
  const step = fc.tuple(fc.constantFrom(...names), randomPath);
  const steps = fc.array(step, { minLength: 30, maxLength: 30 });
  const outcomes = new Set();
  const property = fc.asyncProperty(randomLinkTree, steps, async (nodes, steps) => {
    const play = async () => {
      const outer = tree();
      const top = outer + '/n'.repeat(HIGHEST_CLIMB);
      // The jail's neighbours have the names that the random paths use.
      add(top, ['a/a/', 'a/b = outside', 'b/a/a = outside', 'b/b/', 'c = outside']);
      const jail = `${top}/b/c`;
      add(jail, SPARES);
      plant(jail, nodes);
      const before = snapshot(outer, jail);
      const log = [];
      for (const [name, path] of steps) {
        using base = posix.opendir(jail, { beneath: true });
        log.push([name, path, await outcomeOf(() => OPERATIONS[name].ours(posix, base, path))]);
        // A later step that opened a FIFO would wait for ever.
        if (name === 'mkfifo' || name === 'mknod') {
          for (const fifo of posix.walk(base, { types: [posix.DT_FIFO] }).toPaths()) {
            posix.unlinkAt(base, fifo);
          }
        }
      }
      expect(snapshot(outer, jail)).toEqual(before);
      for (const [, , outcome] of log) outcomes.add(outcome);
      return effectOf(top, () => log);
    };
    expect(await meddle(play)).toEqual(await play());
  });
  await fc.assert(property, { seed, numRuns });
  return [...outcomes];
}
