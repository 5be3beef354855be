// What a walk costs besides time: memory, the event loop's attention, and depth.
import { setMaxListeners } from 'node:events';
import fs from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { contestant, formatTime, median, race } from './measure.mjs';

const mebibytes = (bytes: number) => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

/** To be run in a fresh process, whose memory nothing else has grown. */
export async function memory(directory: string): Promise<void> {
  console.log('\nGrowth of the process over one directory of 1,000,000 files');
  let before = process.memoryUsage.rss();
  for await (const _ of promises.walk(directory)) {
    await setTimeout(2000);
    console.log(
      `  walk, with a consumer that stalls: ${mebibytes(process.memoryUsage.rss() - before)}`,
    );
    break;
  }

  before = process.memoryUsage.rss();
  using dir = posix.opendir(directory);
  while (dir.read() !== null);
  console.log(`  Dir, read to its end: ${mebibytes(process.memoryUsage.rss() - before)}`);
}

/** To be run in a fresh process, so that the pauses are not for other benchmarks' garbage. */
export async function eventLoop(root: string): Promise<void> {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  for (let run = 0; run < 20; run++) for await (const entry of promises.walk(root)) void entry.path;
  delay.disable();
  const ms = (ns: number) => `${(ns / 1e6).toFixed(1)} ms`;
  console.log('\nEvent loop delay while an asynchronous walk is iterated');
  console.log(`  median ${ms(delay.percentile(50))}, 99th percentile ${ms(delay.percentile(99))}`);
}

/** The longest time for which the event loop stands still during `work`. */
export async function longestStall(work: () => Promise<unknown>): Promise<number> {
  let last = performance.now();
  let longest = 0;
  const note = () => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(note, 1);
  await work();
  note();
  clearInterval(timer);
  return longest;
}

/** To be run in a fresh process. */
export async function crowd(root: string): Promise<void> {
  const samples = [];
  for (let round = 0; round < 5; round++) {
    globalThis.gc?.();
    const walks = Array.from({ length: 200 }, () => promises.walk(root).batches());
    await Promise.all(walks.map((batches) => batches.next()));
    await setTimeout(1000);
    const finish = async (batches: (typeof walks)[number]) => {
      for await (const batch of batches) for (const entry of batch) void entry.path;
    };
    samples.push(await longestStall(() => Promise.all(walks.map(finish))));
  }
  console.log('\nLongest stall of the event loop while 200 walks have batches ready');
  console.log(`  median ${formatTime(median(samples))}, worst ${formatTime(Math.max(...samples))}`);
}

export async function stalls(directory: string): Promise<void> {
  const entrants: [string, () => Promise<unknown>, number[]][] = [
    [
      'fs.promises.readdir, withFileTypes',
      () => fs.promises.readdir(directory, { withFileTypes: true }),
      [],
    ],
    ['readdir, /promises', () => promises.readdir(directory), []],
    ['readdirColumns, /promises', () => promises.readdirColumns(directory), []],
  ];
  for (let round = 0; round < 5; round++) {
    for (const [, work, samples] of entrants) {
      globalThis.gc?.();
      samples.push(await longestStall(work));
    }
  }
  console.log('\nLongest stall of the event loop while 1,000,000 entries are listed');
  for (const [name, , samples] of entrants) {
    const share = (median(samples) / median(entrants[0][2])).toFixed(3);
    console.log(
      `  ${name.padEnd(46)}${formatTime(median(samples)).padStart(10)}   ${share} of the first`,
    );
  }
}

/** To be run in a process in which every directory read is stuck for a second. */
export async function stopping(root: string): Promise<void> {
  console.log('\nAborting asynchronous walks while their reads are stuck');
  for (const count of [1, 100]) {
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    const walks = Array.from({ length: count }, () =>
      promises.walk(root, { signal: controller.signal }).toArray(),
    );
    await setTimeout(400);
    const began = performance.now();
    const stall = await longestStall(() => {
      controller.abort();
      return Promise.allSettled(walks);
    });
    const settled = formatTime(performance.now() - began);
    console.log(
      `  ${count}: the loop is held for ${formatTime(stall)}; all have rejected after ${settled}`,
    );
    await setTimeout(1000);
  }
}

export async function depth(trees: [levels: number, root: string][]): Promise<void> {
  for (const maxOpen of [4, 64]) {
    const entrants = trees.map(([levels, root]) =>
      contestant(`${levels.toLocaleString('en')} levels`, () =>
        posix
          .walk(root, { maxOpen })
          .toArray()
          .map((entry) => entry.path),
      ),
    );
    await race(`Walking deep trees with maxOpen: ${maxOpen}`, entrants, { rounds: 9 });
  }
}
