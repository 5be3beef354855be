// What a walk costs besides time: memory, the event loop's attention, and depth.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { contestant, race } from './measure.mjs';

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
