// Stats of a known list of paths, as an index makes them.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { longestStall } from './behaviour.mjs';
import { contestant, formatTime, median, race } from './measure.mjs';

const follow = false;
const itself = (total: number) => total;

function sum(sizes: Float64Array): number {
  let total = 0;
  for (let i = 0; i < sizes.length; i++) total += sizes[i];
  return total;
}

/** The first `count` files of the tree, in the order of an index. */
function filesOf(dir: posix.Dir, count: number): string[] {
  const paths = posix.walk(dir, { types: [posix.DT_REG], sort: 'name' }).toPaths();
  // Splitting one string gives flat strings, like those that were read from a file.
  return paths.slice(0, count).join('\0').split('\0');
}

/** The two asynchronous ways to add up the sizes of `paths`. `dir` is the working directory. */
export function laterSizes(dir: posix.Dir, paths: string[]) {
  const peer = async () => {
    const stats = await Promise.all(paths.map((path) => fs.promises.lstat(path)));
    return stats.reduce((total, { size }) => total + size, 0);
  };
  const many = async () => sum((await promises.statManyAt(dir, paths, { follow })).sizes);
  return [
    contestant('Promise.all of fs.promises.lstat', peer, itself),
    contestant('statManyAt, /promises', many, itself),
  ];
}

export async function manyStats(root: string): Promise<void> {
  using free = posix.opendir(root);
  using confined = posix.opendir(root, { beneath: true });
  const paths = filesOf(free, 40_000);
  // So node:fs gets the same relative paths, and the kernel has the same work for both.
  process.chdir(root);
  const loop = (lstat: (path: string) => { size: number }) => () =>
    paths.reduce((total, path) => total + lstat(path).size, 0);
  const many = (dir: posix.Dir, options: posix.StatManyOptions) => () =>
    sum(posix.statManyAt(dir, paths, options).sizes);
  const title = `The sizes of ${paths.length.toLocaleString('en')} known paths`;
  const settings = { rounds: 21, entries: paths.length };

  const lstatAt = (path: string) => posix.lstatAt(free, path);
  const ways = {
    'A loop of fs.lstatSync': loop(fs.lstatSync),
    'A loop of lstatAt': loop(lstatAt),
    statManyAt: many(free, { follow }),
    'statManyAt, confined': many(confined, { follow }),
    'statManyAt, confined, following links': many(confined, {}),
  };
  const entrants = Object.entries(ways).map(([name, run]) => contestant(name, run, itself));
  await race(title, entrants, settings);
  await race(`${title}, asynchronously`, laterSizes(free, paths), { ...settings, rounds: 11 });
}

/** Time, memory and stalls of the event loop, as the list grows. It repeats the tree's files. */
export async function manyStatsAtScale(root: string): Promise<void> {
  using dir = posix.opendir(root);
  const files = filesOf(dir, 40_000);
  const resident = () => {
    globalThis.gc?.();
    return process.memoryUsage.rss();
  };
  console.log('\nstatManyAt from /promises, as the list grows');
  // Each result is kept, so that the next one cannot reuse its memory.
  const kept = [await promises.statManyAt(dir, files)];
  for (const length of [100_000, 300_000, 1_000_000]) {
    const paths = Array.from({ length }, (_, i) => files[i % files.length]);
    const before = resident();
    kept.push(await promises.statManyAt(dir, paths));
    const bytes = (process.memoryUsage.rss() - before) / length;
    const [times, stalls]: number[][] = [[], []];
    for (let round = 0; round < 3; round++) {
      const start = performance.now();
      stalls.push(await longestStall(() => promises.statManyAt(dir, paths)));
      times.push((performance.now() - start) / length);
    }
    const each = `${formatTime(median(times))} and ${bytes.toFixed(0)} bytes for each`;
    console.log(`  ${length} paths: ${each}; longest stall ${formatTime(median(stalls))}`);
  }
}
