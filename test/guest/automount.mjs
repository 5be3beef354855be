// /mnt is automount's, and each of its six keys mounts the same tree.
import fs from 'node:fs';
import { beforeEach, test } from 'node:test';
import { du, find, lines, MOUNT, posix, read, same, sameSet, withDir } from './support/mount.mjs';

const key = (i) => `${MOUNT}/key${i}`;
const mounted = () => read('/proc/mounts').match(/\/mnt\/key\d(?= )/g) ?? [];

function unmountAll() {
  if (mounted().length > 0) lines('umount', ...mounted());
}

beforeEach(unmountAll);

test('a listing with stats mounts nothing', () => {
  sameSet(posix.readdir(MOUNT, { stat: true }).map(String), fs.readdirSync(MOUNT));
  posix.walk(MOUNT, { maxDepth: 1, stat: true }).toArray();
  same(mounted(), []);
});

test('the first call on a key sees what is mounted there', () => {
  same(posix.readdir(key(0), { sort: 'name' }).map(String), fs.readdirSync(key(0)));
  same(posix.statAt(key(1), 'Mixed').isDirectory(), true);
  same(posix.realpathAt(key(2), 'link'), `${key(2)}/Mixed/Inner`);
  same(posix.readFileAt(MOUNT, 'key3/link/File.txt').length, 70_000);
  same(posix.diskUsage(key(4)).allocatedBytes, du('-B1', key(4)));
  return withDir(MOUNT, { beneath: true }, (dir) => {
    same(posix.realpathAt(dir, 'key5/link'), `${key(5)}/Mixed/Inner`);
  });
});

test('the first walk is find', () => {
  sameSet(posix.walk(MOUNT).toPaths(), find(MOUNT, '-mindepth', '1'));
});

test('the first diskUsage is du', () => {
  const { allocatedBytes } = posix.diskUsage(MOUNT, { prune: 'key[1-5]' });
  unmountAll();
  same(allocatedBytes, du('-B1', '--exclude=key[1-5]', MOUNT));
});

// find -xdev is no judge here: it enters what it has caused to be mounted.
test('sameFileSystem stays out of what gets mounted', () => {
  const options = { sameFileSystem: true, prune: 'key[1-5]' };
  same(posix.walk(MOUNT, options).toPaths(), [key(0)]);
  unmountAll();
  same(posix.diskUsage(MOUNT, options).files, 0);
});
