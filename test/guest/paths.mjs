// realpathAt against realpath(3), and confinement.
import fs from 'node:fs';
import { test } from 'node:test';
import { dropCaches, posix, same, system, TREE, testWriting, withDir } from './support/mount.mjs';
import { attempt, makeFiles } from './support/trees.mjs';

/** Resolves each path from every kind of base. A Dir changes its route once it has been used. */
function resolvesAsRealpath(paths) {
  process.chdir(TREE);
  return withDir(TREE, {}, (dir) =>
    withDir(TREE, { beneath: true }, (confined) => {
      const bases = [posix.AT_FDCWD, TREE, dir.fd, dir, dir, dir, confined];
      for (const path of paths) {
        const expected = attempt(() => fs.realpathSync.native(`${TREE}/${path}`));
        const got = bases.map((base) => attempt(() => posix.realpathAt(base, path)));
        same(got, Array(bases.length).fill(expected));
      }
    }),
  ).finally(() => process.chdir('/'));
}

test('realpathAt is realpath(3) from every kind of base', () =>
  resolvesAsRealpath([
    ...['.', 'Mixed/Inner/File.txt', 'd0/../d1/./s1/', 'Ünï-日本語/café', 'd0/hard', 'missing'],
    ...['Mixed/Inner/File.txt/', 'link/File.txt', 'link/..', 'dangling'],
  ]));

if (/smb|fat|casefold/.test(system)) {
  test('a path keeps its own spelling, whichever the kernel met first', async () => {
    await resolvesAsRealpath(['MIXED/inner/FILE.TXT', 'mixed/INNER/../inner', 'Mixed/Inner']);
    dropCaches();
    fs.statSync(`${TREE}/MIXED/INNER/FILE.TXT`);
    await resolvesAsRealpath(['Mixed/Inner/File.txt']);
    dropCaches();
  });
}

// SMB refuses to rename or remove around a directory that is open.
if (!system.startsWith('smb')) {
  testWriting('a Dir is named where it has been moved to', async (top) => {
    makeFiles(`${top}/a/b`, 1);
    for (const beneath of [false, true]) {
      await withDir(`${top}/a/b`, { beneath }, (dir) => {
        for (let i = 0; i < 3; i++) same(posix.realpathAt(dir, 'f0'), `${top}/a/b/f0`);
        fs.renameSync(`${top}/a`, `${top}/c`);
        same(posix.realpathAt(dir, 'f0'), `${top}/c/b/f0`);
        same(posix.realpathAt(dir.fd, '.'), `${top}/c/b`);
      });
      fs.renameSync(`${top}/c`, `${top}/a`);
    }
  });
}

// A server mostly gives the new directory the old one's inode number, but not every time.
testWriting('a Dir that is removed is ENOENT, even if its name is used again', async (top) => {
  for (let round = 0; round < 8; round++) {
    const path = `${top}/${round}`;
    fs.mkdirSync(path);
    await withDir(path, {}, (dir) => {
      const resolve = () => [dir, dir.fd].map((base) => attempt(() => posix.realpathAt(base, '.')));
      for (let i = 0; i < 3; i++) same(resolve(), [path, path]);
      fs.rmdirSync(path);
      // This makes the Dir forget where it was.
      if (round % 2 === 0) same(resolve(), ['ENOENT', 'ENOENT']);
      fs.mkdirSync(path);
      same(resolve(), ['ENOENT', 'ENOENT']);
    });
  }
});

test('no path leads out of a confined Dir', () =>
  withDir(`${TREE}/Mixed`, { beneath: true }, (dir) => {
    const sizeOf = (path) => attempt(() => posix.statAt(dir, path).size);
    // The second is too long for openat2, so the package resolves it by itself.
    for (const start of ['', './'.repeat(2100)]) {
      same(sizeOf(`${start}Inner/../Inner/File.txt`), 70_000);
      for (const path of ['..', '../Mixed', 'Inner/../../d0']) same(sizeOf(start + path), 'EXDEV');
    }
    same(sizeOf(TREE), 'EXDEV');
  }));
