// A FUSE mount on which each stat and each read of a directory takes 2 ms, as over a network,
// or 20 ms where a title says so. To be run in a private mount namespace.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { buildQuirkyFs } from '../support/quirky-fs.mjs';
import { type Fixtures, touch } from './fixtures.mjs';
import { type Contestant, contestant, race } from './measure.mjs';
import { laterSizes } from './stats.mjs';
import { crawler } from './walking.mjs';

function fill(directory: string, count: number): void {
  fs.mkdirSync(directory, { recursive: true });
  for (let i = 0; i < count; i++) touch(`${directory}/f${i}`);
}

function plant(top: string): void {
  for (const count of [300, 2000]) fill(`${top}/${count}`, count);
  fs.mkdirSync(`${top}/links`);
  for (let i = 0; i < 300; i++) fs.symlinkSync(`../300/f${i}`, `${top}/links/l${i}`);
  for (let i = 0; i < 200; i++) fill(`${top}/bush/d${i % 10}/d${i}`, 3);
  for (let i = 0; i < 128; i++) fill(`${top}/binary/${[...(128 + i).toString(2)].join('/')}`, 1);
  for (let i = 0; i < 10; i++) fill(`${top}/ten/d${i}`, 100);
  for (let i = 0; i < 300; i++) fill(`${top}/siblings/a/src/main/java/com/acme/d${i}`, 1);
  for (let i = 0; i < 20; i++) fill(`${top}/siblings/later${i}`, 3000);
  for (let i = 0; i < 150; i++) fill(`${top}/pairs/d${i}/sub`, 1);
}

const stat = true;
const sort = 'name';
const counted = (name: string, run: () => unknown[] | Promise<unknown[]>) =>
  contestant(name, run, (all) => all.length);
const slowRace = (title: string, entrants: Contestant[]) =>
  race(`Slow mount: ${title}`, entrants, { rounds: 7 });

function each(look: 'lstat' | 'stat', dir: string): Contestant {
  return counted(`Promise.all of fs.promises.${look}`, async () =>
    Promise.all(
      (await fs.promises.readdir(dir)).map((name) => fs.promises[look](`${dir}/${name}`)),
    ),
  );
}

async function sortedByFdir(root: string): Promise<string[]> {
  return (await crawler().crawl(root).withPromise()).sort().slice(1);
}

async function withStats(top: string): Promise<void> {
  const [few, many, links] = [`${top}/300`, `${top}/2000`, `${top}/links`];
  await slowRace('300 files with stats', [
    each('lstat', few),
    counted('readdir', () => posix.readdir(few, { stat })),
    counted('readdir, /promises', () => promises.readdir(few, { stat })),
    counted('walk, /promises', () => promises.walk(few, { stat }).toArray()),
    contestant(
      'diskUsage, /promises',
      () => promises.diskUsage(few),
      ({ files }) => files,
    ),
  ]);
  await slowRace('300 followed links', [
    each('stat', links),
    counted('walk, /promises', () => promises.walk(links, { follow: true }).toArray()),
  ]);
  await slowRace('2,000 files with stats, sorted', [
    each('lstat', many),
    counted('readdir, /promises', () => promises.readdir(many, { stat, sort })),
    counted('walk, /promises', () => promises.walk(many, { stat, sort }).toArray()),
  ]);
}

async function knownPaths(top: string): Promise<void> {
  const cwd = process.cwd();
  using dir = posix.opendir(`${top}/300`);
  process.chdir(`${top}/300`);
  await slowRace('the sizes of 300 known paths', laterSizes(dir, fs.readdirSync('.')));
  process.chdir(cwd);
}

async function sortedWalks(top: string): Promise<void> {
  for (const [name, title] of Object.entries({
    bush: '210 directories',
    binary: 'a binary tree of 8 levels',
  })) {
    const root = `${top}/${name}`;
    await slowRace(`a sorted walk of ${title}`, [
      counted('fdir, async, then sort()', () => sortedByFdir(root)),
      counted('walk, /promises', () => promises.walk(root, { sort }).toPaths()),
    ]);
  }
  const ten = `${top}/ten`;
  await slowRace('a sorted walk with stats of 10 directories of 100 files', [
    counted('fdir, sort(), then Promise.all of lstat', async () =>
      Promise.all((await sortedByFdir(ten)).map((path) => fs.promises.lstat(path))),
    ),
    counted('walk, /promises', () => promises.walk(ten, { stat, sort }).toArray()),
  ]);
}

/** Sorted walks in which the directories that come first could be left with one thread. */
async function fronts(top: string): Promise<void> {
  const walking = (name: string, root: string, options: promises.WalkOptions) =>
    counted(name, () => promises.walk(`${top}/${root}`, options).toPaths());
  await slowRace('20 ms; 300 deep directories, then 20 siblings of 3,000 files', [
    walking('walk, /promises', 'siblings', {}),
    walking('sorted', 'siblings', { sort }),
  ]);
  await slowRace('20 ms; a sorted walk of 150 directories with one subdirectory each', [
    walking('prune is a string', 'pairs', { sort, prune: '.git' }),
    walking('prune is a RegExp', 'pairs', { sort, prune: /^\.git$/ }),
  ]);
}

async function unknownTypes(top: string): Promise<void> {
  const few = `${top}/300`;
  await slowRace('300 files of unknown type', [
    counted('fs.promises.readdir with types', () =>
      fs.promises.readdir(few, { withFileTypes: true }),
    ),
    counted('readdir, /promises', () => promises.readdir(few)),
    contestant(
      'readdirColumns, /promises',
      () => promises.readdirColumns(few),
      ({ length }) => length,
    ),
    counted('walk, /promises', () => promises.walk(few).toArray()),
  ]);
}

export async function slowMount(fixtures: Fixtures): Promise<void> {
  const server = buildQuirkyFs();
  const source = fixtures.get('slow-source', plant);
  const top = fixtures.get('slow-mount', () => {});
  for (const [quirk, races] of [
    ['slow', [withStats, knownPaths, sortedWalks]],
    ['slow-untyped', [unknownTypes]],
    ['slower', [fronts]],
  ] as const) {
    if (!server || spawnSync(server, [quirk, source, top]).status !== 0) {
      return console.log('\nThe slow mount is skipped: it needs FUSE and libfuse3-dev.');
    }
    try {
      for (const run of races) await run(top);
    } finally {
      execFileSync('umount', ['--lazy', top]);
    }
  }
}
