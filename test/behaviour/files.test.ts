import fs from 'node:fs';
import { close, lstatAt, openAt, opendir, readlinkAt, Stats, statAt } from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isLinux } from '../support/environment';
import { storesNegativeTimes } from '../support/files';
import { attempt } from '../support/process';
import { nest, tree } from '../support/tree';

describe('Stats', () => {
  test.each(['file', 'dir', 'link'])('of a %s has the values of fs.Stats', (name) => {
    const root = tree('file = content', 'dir/', 'link -> file');
    fs.lutimesSync(`${root}/${name}`, 1234.5678, 1_700_000_000.123456);
    const plain = fs.lstatSync(`${root}/${name}`);
    const exact = fs.lstatSync(`${root}/${name}`, { bigint: true });
    const stat = lstatAt(root, name);
    expect(stat).toBeInstanceOf(Stats);
    for (const field of ['dev', 'ino', 'atimeNs', 'mtimeNs', 'ctimeNs']) {
      expect(stat[field], field).toBe(exact[field]);
    }
    const numbers = 'mode nlink uid gid rdev size blksize blocks atimeMs mtimeMs ctimeMs';
    for (const field of `${numbers} atime mtime ctime`.split(' ')) {
      expect(stat[field], field).toEqual(plain[field]);
    }
    for (const kind of 'File Directory SymbolicLink FIFO Socket BlockDevice CharacterDevice'.split(
      ' ',
    )) {
      expect(stat[`is${kind}`](), kind).toBe(plain[`is${kind}`]());
    }
  });

  test('a size past 32 bits and a time before 1970 are exact', ({ skip }) => {
    skip(!storesNegativeTimes(), 'the file system cannot store such times');
    const root = tree('f');
    fs.truncateSync(`${root}/f`, 2 ** 33 + 1);
    fs.utimesSync(`${root}/f`, new Date(0), new Date(-2000));
    expect(statAt(root, 'f')).toMatchObject({ size: 2 ** 33 + 1, mtimeNs: -2_000_000_000n });
  });
});

test('statAt follows a link and lstatAt does not', () => {
  const root = tree('f = abc', 'l -> f', 'dangling -> missing');
  expect(statAt(root, 'l').size).toBe(3);
  expect(lstatAt(root, 'l').isSymbolicLink()).toBe(true);
  expect(attempt(() => statAt(root, 'dangling'))).toBe('ENOENT');
  expect(attempt(() => statAt(root, ''))).toBe('ENOENT');
});

test('readlinkAt gives the target as stored', () => {
  const long = `${'x/'.repeat(isLinux ? 2000 : 500)}y`;
  const root = tree('l -> ./a//../b/', `long -> ${long}`, 'f');
  expect(readlinkAt(root, 'l')).toBe('./a//../b/');
  expect(readlinkAt(root, 'long')).toBe(long);
  expect(attempt(() => readlinkAt(root, 'f'))).toBe('EINVAL');
});

describe('openAt', () => {
  // What an fd turns out to allow, and what is left in the file.
  function probe(open, root, name) {
    const fd = attempt(open);
    if (typeof fd === 'string') return fd;
    const read = attempt(() => fs.readSync(fd, Buffer.alloc(1)));
    const written = attempt(() => fs.writeSync(fd, 'new'));
    close(fd);
    return [read, written, fs.readFileSync(`${root}/${name}`, 'utf8')];
  }

  const spellings = 'r rs sr w wx xw a ax xa as sa'.split(' ').flatMap((f) => [f, `${f}+`]);
  test.each([...spellings, fs.constants.O_RDWR])('flags %j mean what they do to fs', (flags) => {
    const [ours, theirs] = [tree('old = content'), tree('old = content')];
    for (const name of ['old', 'absent']) {
      expect(probe(() => openAt(ours, name, flags), ours, name)).toEqual(
        probe(() => fs.openSync(`${theirs}/${name}`, flags), theirs, name),
      );
    }
  });

  test.each([0o600, '600'])('creates with mode %j', (mode) => {
    const root = tree();
    close(openAt(root, 'f', 'w', mode));
    expect(fs.statSync(`${root}/f`).mode & 0o777).toBe(0o600);
  });

  test('close of an fd that is not open is EBADF', () => {
    const fd = openAt(tree('f'), 'f');
    close(fd);
    expect(attempt(() => close(fd))).toBe('EBADF');
  });
});

test('every call takes a path and a base beyond PATH_MAX', () => {
  const root = tree();
  const deep = nest(root, 50, 'd'.repeat(200), () => {
    fs.writeFileSync('f', 'abc');
    fs.symlinkSync('f', 'l');
  });
  expect(statAt(root, `${deep}/l`).size).toBe(3);
  expect(lstatAt(`${root}/${deep}`, 'l').size).toBe(1);
  expect(readlinkAt(root, `${deep}/l`)).toBe('f');
  const fd = openAt(root, `${deep}/l`);
  expect(fs.readFileSync(fd, 'utf8')).toBe('abc');
  close(fd);
  expect(attempt(() => statAt(root, `${deep}/f/`))).toBe('ENOTDIR');
});

test.runIf(isLinux).each([false, true])(
  'flags that contradict each other are EINVAL before the path is looked at (beneath: %s)',
  (beneath) => {
    const { O_CREAT, O_DIRECTORY, O_NOFOLLOW, O_RDWR } = fs.constants;
    const O_TMPFILE = 0o20000000 | O_DIRECTORY;
    const root = tree('d/', 'f');
    using dir = opendir(root, { beneath });
    for (const flags of [
      O_TMPFILE | O_RDWR | O_CREAT,
      O_TMPFILE | O_RDWR | O_CREAT | O_NOFOLLOW,
      O_TMPFILE,
    ]) {
      for (const path of ['missing', 'missing/x', 'f', 'd', 'd/']) {
        const theirs = attempt(() => fs.openSync(`${root}/${path}`, flags));
        expect([attempt(() => openAt(dir, path, flags)), theirs], `${path} ${flags}`).toEqual([
          'EINVAL',
          'EINVAL',
        ]);
      }
    }
    // Whether these two contradict each other depends on the kernel.
    expect(attempt(() => openAt(dir, 'missing/x', O_CREAT | O_DIRECTORY))).toBe(
      attempt(() => fs.openSync(`${root}/missing/x`, O_CREAT | O_DIRECTORY)),
    );
    expect(attempt(() => openAt(dir, 'missing', O_TMPFILE | O_RDWR))).toBe('ENOENT');
  },
);
