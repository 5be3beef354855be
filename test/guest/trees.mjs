// walk, diskUsage and removeAt, against find, du and node:fs.
import fs from 'node:fs';
import { test } from 'node:test';
import {
  dropCaches,
  du,
  find,
  isRemote,
  posix,
  promises,
  same,
  sameSet,
  TREE,
  testWriting,
  testWritingAsBoth,
  typed,
} from './support/mount.mjs';
import { attempt, makeFiles, makeTree } from './support/trees.mjs';

const recursive = true;

test('walk is find', async () => {
  const FORMAT = ['-mindepth', '1', '-printf', '%y %p\n'];
  const expected = find(TREE, ...FORMAT);
  const choices = [{}, { stat: true }, { sort: 'name' }, { maxOpen: 4 }, { sameFileSystem: true }];
  for (const options of choices) {
    for (const { walk } of [posix, promises]) {
      sameSet((await walk(TREE, options).toArray()).map(typed), expected);
    }
  }
  sameSet(posix.walk(TREE, { follow: true }).toArray().map(typed), find('-L', TREE, ...FORMAT));
});

test('diskUsage is du', async () => {
  const usage = posix.diskUsage(TREE);
  same(usage.allocatedBytes, du('-B1', TREE));
  same(usage.files + usage.directories, du('--inodes', TREE));
  same(await promises.diskUsage(TREE), usage);
});

testWriting('a deep tree is walked and removed on four fds', (top) => {
  for (let i = 1; i <= 10; i++) makeFiles(`${top}/${'d/'.repeat(i)}side`, 1);
  sameSet(posix.walk(top, { maxOpen: 4, follow: true }).toPaths(), find(top, '-mindepth', '1'));
  posix.removeAt(top, 'd', { recursive, maxOpen: 4 });
  same(fs.readdirSync(top), []);
});

testWriting('a walk goes on where forgotten directories get new inode numbers', (top) => {
  for (let i = 8; i < 16; i++) makeFiles(`${top}/${[...i.toString(2)].join('/')}`, 1);
  const options = { maxOpen: 4, follow: true, prune: () => dropCaches() };
  sameSet(posix.walk(top, options).toPaths(), find(top, '-mindepth', '1'));
});

testWritingAsBoth('removeAt leaves nothing', async (top) => {
  for (const { removeAt } of [posix, promises]) {
    makeTree(`${top}/t`);
    await removeAt(top, 't', { recursive });
    same(fs.readdirSync(top), []);
  }
  const again = attempt(() => posix.removeAt(top, 't', { recursive }));
  same(again, 'ENOENT');
});

testWriting('nor of a directory that takes several requests to list', (top, behind) => {
  makeFiles(`${behind}/t`, 600, (i) => `${i}`.padEnd(isRemote ? 100 : 8, 'X'));
  if (isRemote) fs.chmodSync(`${behind}/t`, 0o777);
  posix.removeAt(top, 't', { recursive });
  same(fs.readdirSync(behind), []);
});

testWriting('a file that is held open is no obstacle, or else ENOTEMPTY', (top) => {
  makeFiles(`${top}/t/sub`, 5);
  const fd = fs.openSync(`${top}/t/sub/f2`, 'r');
  const outcome = attempt(() => posix.removeAt(top, 't', { recursive }));
  const left = attempt(() => fs.readdirSync(`${top}/t/sub`).length);
  fs.closeSync(fd);
  same([outcome, left], isRemote ? ['ENOTEMPTY', 1] : ['done', 'ENOENT']);
});
