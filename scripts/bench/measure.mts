// Runs contestants in turn, in one process, and prints their medians side by side.
import assert from 'node:assert';
import fs from 'node:fs';

export interface Contestant<T = unknown> {
  name: string;
  /** The timed work. */
  run(): T | Promise<T>;
  /** What its result says, to be compared with the others'. A floor has nothing to say. */
  answer?(result: T): unknown;
  /** Untimed work before each run. With it, every sample is a single run. */
  prepare?(): void;
}

/** Keeps the type of a contestant's result between `run` and `answer`. */
export function contestant<T>(
  name: string,
  run: () => T | Promise<T>,
  answer?: (result: T) => unknown,
): Contestant {
  return { name, run, answer } as Contestant;
}

const SAMPLE_MS = 10;

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function formatTime(ms: number): string {
  if (ms < 0.001) return `${(ms * 1e6).toFixed(0)} ns`;
  return ms < 1 ? `${(ms * 1000).toPrecision(3)} µs` : `${ms.toFixed(ms < 100 ? 1 : 0)} ms`;
}

async function sample({ run, prepare }: Contestant, repeats: number): Promise<number> {
  prepare?.();
  const start = performance.now();
  for (let i = 0; i < repeats; i++) {
    const result = run();
    if (result instanceof Promise) await result;
  }
  return (performance.now() - start) / repeats;
}

/** Warms a contestant up, and finds how many runs fill a sample. */
async function calibrate(entrant: Contestant): Promise<number> {
  if (entrant.prepare) return 1;
  let repeats = 1;
  while ((await sample(entrant, repeats)) * repeats < 4 * SAMPLE_MS) repeats *= 2;
  return Math.ceil(SAMPLE_MS / (await sample(entrant, repeats)));
}

async function checkAnswers(entrants: Contestant[]): Promise<void> {
  let expected: unknown;
  for (const { name, run, answer, prepare } of entrants) {
    if (!answer) continue;
    prepare?.();
    const given = answer(await run());
    expected ??= given;
    assert(JSON.stringify(given) === JSON.stringify(expected), `${name} gives another answer`);
  }
}

/** For the chart: by a contestant's name, what it does and whom that is set against. */
export type Headlines = Record<string, [what: string, against: string]>;

interface RaceOptions {
  rounds?: number;
  entries?: number;
  headlines?: Headlines;
}

/** Prints each row's time, and its speed relative to the first. */
export function printTable(
  title: string,
  rows: [name: string, ms: number, note?: string][],
  headlines?: Headlines,
): void {
  console.log(`\n${title}`);
  for (const [name, ms, note = ''] of rows) {
    const ratio = rows[0][1] / ms;
    const shown = `${ratio.toFixed(2)}x`.padStart(8);
    console.log(`  ${name.padEnd(46)}${formatTime(ms).padStart(10)}${shown}${note}`);
    const file = process.env.HEADLINES_FILE;
    if (file && headlines?.[name])
      fs.appendFileSync(file, `${JSON.stringify([...headlines[name], ratio])}\n`);
  }
}

/** Prints each contestant's median time, and its speed relative to the first. */
export async function race(
  title: string,
  entrants: Contestant[],
  { rounds = 31, entries = 0, headlines }: RaceOptions = {},
): Promise<void> {
  await checkAnswers(entrants);
  const repeats: number[] = [];
  for (const entrant of entrants) repeats.push(await calibrate(entrant));

  const samples = entrants.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    // A new order each round, so that nobody always collects the same rival's garbage.
    const order = entrants.map((_, index) => ({ index, key: Math.random() }));
    for (const { index } of order.sort((a, b) => a.key - b.key)) {
      samples[index].push(await sample(entrants[index], repeats[index]));
    }
  }

  const each = (ms: number) =>
    entries ? `${formatTime(ms / entries).padStart(10)} per entry` : '';
  printTable(
    title,
    samples.map(median).map((ms, i) => [entrants[i].name, ms, each(ms)]),
    headlines,
  );
}
