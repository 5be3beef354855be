// One directory: readdir and its relatives against node:fs.
import fs from 'node:fs';
import { type DirentColumns, opendir, readdir, readdirColumns } from 'posix-dirent';
import type { Fixtures } from './fixtures.mjs';
import { loadFloor } from './helpers.mjs';
import { type Contestant, contestant, race } from './measure.mjs';

interface Typed {
  name: string;
  isFile(): boolean;
}

const describe = (entries: Typed[]) => entries.map((e) => `${e.name} ${e.isFile()}`).sort();
const inOrder = (entries: Typed[]) => entries.map((entry) => entry.name);
const namesIn = (columns: DirentColumns) =>
  Array.from({ length: columns.length }, (_, i) => columns.name(i));
const withTypes = (directory: string) => fs.readdirSync(directory, { withFileTypes: true });
const BASELINE = 'fs.readdirSync, withFileTypes';

function drain<T>(next: () => T | null): T[] {
  const entries = [];
  for (let entry = next(); entry !== null; entry = next()) entries.push(entry);
  return entries;
}

function streams(directory: string): Contestant[] {
  const theirs = () => {
    const dir = fs.opendirSync(directory, { bufferSize: 4096 });
    const entries = drain(() => dir.readSync());
    dir.closeSync();
    return entries;
  };
  const ours = () => {
    using dir = opendir(directory);
    return drain(() => dir.read());
  };
  return [
    contestant('fs.opendirSync, bufferSize 4096', theirs, describe),
    contestant('opendir and read', ours, describe),
  ];
}

export async function listing(fixtures: Fixtures): Promise<void> {
  const floor = loadFloor();
  for (const count of [10, 100, 1000, 100_000, 1_000_000]) {
    const directory = fixtures.flat(count);
    const entrants = [
      contestant(BASELINE, () => withTypes(directory), describe),
      contestant('fs.readdirSync, names only', () => fs.readdirSync(directory)),
      ...streams(directory),
      contestant('readdir', () => readdir(directory), describe),
      contestant('the system calls alone', () => floor.list(directory)),
    ];
    const rounds = count > 100_000 ? 5 : 31;
    await race(`Listing ${count.toLocaleString('en')} entries`, entrants, {
      rounds,
      entries: count,
      headlines:
        count === 10 || count === 1000
          ? { readdir: [`readdir, ${count.toLocaleString('en')} entries`, 'fs.readdirSync'] }
          : {},
    });
  }
}

export async function listingVariants(fixtures: Fixtures): Promise<void> {
  const directory = fixtures.flat(1000);
  await race('1,000 entries in name order', [
    contestant(BASELINE, () => withTypes(directory), inOrder),
    contestant("readdir, sort: 'name'", () => readdir(directory, { sort: 'name' }), inOrder),
  ]);

  await race('1,000 entries as columns', [
    contestant(BASELINE, () => withTypes(directory), inOrder),
    contestant(
      'readdirColumns',
      () => readdirColumns(directory),
      (c) => namesIn(c).sort(),
    ),
    contestant('readdirColumns, every name read', () => namesIn(readdirColumns(directory))),
  ]);

  const lstatEach = () =>
    fs.readdirSync(directory).map((name) => ({ name, stat: fs.lstatSync(`${directory}/${name}`) }));
  const inodes = (entries: { name: string; ino?: bigint; stat?: { ino: number | bigint } }[]) =>
    entries.map(({ name, ino, stat }) => `${name} ${stat?.ino ?? ino}`).sort();
  await race('1,000 names with inodes', [
    contestant('fs.readdirSync and lstatSync of each', lstatEach, inodes),
    contestant('readdir', () => readdir(directory), inodes),
    contestant('readdir, stat: true', () => readdir(directory, { stat: true }), inodes),
  ]);
}
