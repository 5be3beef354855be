// readdir and Dir, against node:fs and find.
import fs from 'node:fs';
import { test } from 'node:test';
import {
  BIG,
  find,
  posix,
  promises,
  same,
  sameSet,
  TREE,
  testWriting,
  typed,
  withDir,
} from './support/mount.mjs';
import { BIG_NAMES, makeFiles } from './support/trees.mjs';

test('readdir gives the names and types of find', async () => {
  for (const dir of [TREE, `${TREE}/Ünï-日本語`]) {
    const expected = find(dir, '-mindepth', '1', '-maxdepth', '1', '-printf', '%y %p\n');
    sameSet(posix.readdir(dir).map(typed), expected);
    sameSet((await promises.readdir(dir)).map(typed), expected);
    same(posix.readdirColumns(dir).length, expected.length);
  }
});

test('a big directory is whole', async () => {
  const expected = BIG_NAMES.map((name) => `f ${BIG}/${name}`);
  sameSet(posix.readdir(BIG).map(typed), expected);
  sameSet((await promises.walk(BIG).toArray()).map(typed), expected);
});

test('stats are those of node:fs', () => {
  // Not nlink, which SMB gives as 1 for as long as it goes by what the listing said.
  const fields = (stat) => ['ino', 'mode', 'size', 'uid', 'mtimeNs'].map((key) => `${stat[key]}`);
  for (const entry of [TREE, `${TREE}/d0`].flatMap((dir) => posix.readdir(dir, { stat: true }))) {
    same(fields(entry.stat), fields(fs.lstatSync(entry.path, { bigint: true })));
  }
});

test('a Dir seeks to each position that it told', () =>
  withDir(BIG, {}, (dir) => {
    const positions = [dir.tell()];
    const names = [];
    for (const entry of dir) {
      names.push(entry.name);
      positions.push(dir.tell());
    }
    sameSet(names, BIG_NAMES);
    for (const i of [2999, 3000, 2048, 1, 1024, 0]) {
      dir.seek(positions[i]);
      same([dir.read()?.name, dir.read()?.name], [names[i], names[i + 1]]);
    }
  }));

testWriting('after rewind, a Dir lists what is there now', (top) =>
  withDir(top, {}, (dir) => {
    makeFiles(top, 3);
    dir.rewind();
    sameSet([...dir].map(String), ['f0', 'f1', 'f2']);
    fs.renameSync(`${top}/f0`, `${top}/new`);
    dir.rewind();
    sameSet([...dir].map(String), ['new', 'f1', 'f2']);
    sameSet(posix.readdir(dir).map(String), ['new', 'f1', 'f2']);
  }),
);
