import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isLinux } from '../support/environment';
import { asOrdinaryUser, attempt, inChild, withFd } from '../support/process';
import { bigDirectory, namesOf, nest, numbered, sortedNames, tree } from '../support/tree';

const { readdir, readdirAt, readdirColumns } = posix;
const O_PATH = 0o10000000;

describe('entries', () => {
  test('each has the type and inode that lstat gives', async () => {
    const root = tree('file', 'dir/', 'link -> dir');
    execFileSync('mkfifo', [`${root}/fifo`]);
    const server = net.createServer();
    await new Promise((resolve) => server.listen(`${root}/s`, resolve));
    const entries = readdir(root, { sort: 'name' });
    const { DT_DIR, DT_FIFO, DT_REG, DT_LNK, DT_SOCK } = posix;
    expect(entries.map((e) => e.type)).toEqual([DT_DIR, DT_FIFO, DT_REG, DT_LNK, DT_SOCK]);
    for (const entry of entries) {
      const stat = fs.lstatSync(entry.path, { bigint: true });
      expect(entry).toBeInstanceOf(posix.Dirent);
      expect(entry).toMatchObject({ ino: stat.ino, rawType: entry.type, parentPath: root });
      for (const is of ['isFile', 'isDirectory', 'isSymbolicLink', 'isFIFO', 'isSocket']) {
        expect(entry[is](), `${entry.name}.${is}`).toBe(stat[is]());
      }
    }
    await new Promise((resolve) => server.close(resolve));
  });

  test('a device is told from a file', () => {
    const device = readdir('/dev').find((entry) => entry.name === 'null');
    // Containers bind devices over plain files, and d_type is then the file's.
    expect(device.isCharacterDevice()).toBe(device.rawType === posix.DT_CHR);
    expect(device.isBlockDevice()).toBe(false);
    expect(posix.statAt('/dev', 'null').isCharacterDevice()).toBe(true);
  });

  test('an empty directory has none, and dots only on request', () => {
    const root = tree();
    expect(readdir(root)).toEqual([]);
    expect(sortedNames(readdir(root, { dots: true }))).toEqual(['.', '..']);
  });

  test.each([1023, 1024, 1025, 2048, 2049])(
    'all %i around a batch boundary are listed',
    (count) => {
      const root = bigDirectory(count);
      const expected = numbered(count).sort();
      expect(sortedNames(readdir(root))).toEqual(expected);
      const sorted = readdir(root, { sort: 'name', stat: true });
      expect(namesOf(sorted)).toEqual(expected);
      expect(sorted.filter((entry) => entry.stat.ino !== entry.ino)).toEqual([]);
      const columns = readdirColumns(root, { sort: 'name' });
      expect(expected.map((_, i) => columns.name(i))).toEqual(expected);
      expect([...columns.inos]).toEqual(sorted.map((entry) => entry.ino));
      using dir = posix.opendir(root);
      expect(sortedNames(dir)).toEqual(expected);
    },
  );

  test('one name kept from a large listing pins little memory', () => {
    const root = bigDirectory(20_000, 'a-name-long-enough-to-be-a-slice-of-its-batch-'.repeat(3));
    const pinned = inChild(({ posix }, root) => {
      const used = () => {
        globalThis.gc();
        const { heapUsed, external } = process.memoryUsage();
        return heapUsed + external;
      };
      posix.readdir(root);
      const before = used();
      globalThis.kept = (() => posix.readdir(root)[10_000].name)();
      return used() - before;
    }, root);
    expect(pinned).toBeLessThan(500_000);
  });

  test('they print, serialise and clone into something usable', () => {
    const root = tree('f = abc');
    const [entry] = readdir(root, { stat: true });
    expect(inspect(entry)).toContain(`path: '${root}/f'`);
    expect(inspect(entry)).toContain('size: 3');
    expect(JSON.parse(JSON.stringify(entry))).toMatchObject({
      name: 'f',
      path: `${root}/f`,
      ino: String(entry.ino),
      stat: { size: 3, mtimeNs: String(entry.stat.mtimeNs) },
    });
    expect(structuredClone(entry)).toMatchObject({
      name: 'f',
      parentPath: root,
      ino: entry.ino,
      type: posix.DT_REG,
      stat: { size: 3, mtimeMs: entry.stat.mtimeMs },
    });
  });
});

describe('paths', () => {
  test.each([
    ['a', 'a/f'],
    ['a/', 'a/f'],
    ['./a', 'a/f'],
    ['.//./a', 'a/f'],
    ['a/.', 'a/./f'],
    ['a/../a', 'a/../a/f'],
  ])('listing %j gives the path %j, valid from the same base', (given, path) => {
    const root = tree('a/f');
    const [entry] = readdirAt(root, given);
    expect([entry.parentPath, entry.path]).toEqual([given, path]);
    expect(posix.lstatAt(root, entry.path).ino).toBe(entry.ino);
  });

  test('the root directory gives one slash', () => {
    expect(readdir('/').map((entry) => entry.path)).toContain('/dev');
  });

  test('link/.. is not folded away', () => {
    const root = tree('a/b/', 'a/mark', 'l -> a/b');
    expect(sortedNames(readdir(`${root}/l/..`))).toEqual(['b', 'mark']);
  });

  test('a path far beyond PATH_MAX is listed', () => {
    const root = tree();
    const deep = nest(root, 100, 'd'.repeat(200), (level) => fs.writeFileSync(`${level}`, ''));
    expect(namesOf(readdir(`${root}/${deep}`))).toEqual(['100']);
    expect(namesOf(readdirAt(root, deep + '/'.repeat(9000)))).toEqual(['100']);
  });

  test('every length around PATH_MAX works, up to 1 MiB', () => {
    const root = tree('a/f');
    const padded = (length) => `.${'/'.repeat(length - 2)}a`;
    for (const length of [4093, 4094, 4095, 4096, 4097, 8189, 8190, 8191, 2 ** 20]) {
      expect(namesOf(readdirAt(root, padded(length))), `${length}`).toEqual(['f']);
    }
    expect(attempt(() => readdirAt(root, padded(2 ** 20 + 1)))).toBe('ENAMETOOLONG');
    expect(attempt(() => readdirAt(root, 'x'.repeat(5000)))).toBe('ENAMETOOLONG');
  });
});

describe('bases', () => {
  test('bytes and URLs name a directory as strings do', () => {
    const root = tree('a b/f');
    const path = `${root}/a b`;
    for (const given of [Buffer.from(path), new TextEncoder().encode(path), pathToFileURL(path)]) {
      expect(readdir(given)).toMatchObject([{ name: 'f', parentPath: path }]);
    }
  });

  test('a Dir, an fd and a FileHandle are all called "."', async () => {
    const root = tree('f');
    using dir = posix.opendir(root);
    const handle = await fs.promises.open(root);
    for (const base of [dir, handle.fd, handle]) {
      expect(readdir(base)).toMatchObject([{ name: 'f', parentPath: '.', path: 'f' }]);
    }
    await handle.close();
  });

  test('AT_FDCWD is the working directory', () => {
    expect(sortedNames(readdir(posix.AT_FDCWD))).toEqual(fs.readdirSync('.').sort());
  });

  test('the same fd lists the same entries twice, and its position stays', () => {
    const fd = fs.openSync(tree('a', 'b'), 'r');
    expect(sortedNames(readdir(fd))).toEqual(['a', 'b']);
    expect(sortedNames(readdir(fd))).toEqual(['a', 'b']);
    using dir = posix.fdopendir(fd);
    expect(sortedNames(dir)).toEqual(['a', 'b']);
  });

  test.runIf(isLinux)('an O_PATH fd works', () => {
    expect(namesOf(withFd(tree('f'), readdir, O_PATH))).toEqual(['f']);
  });

  test('an absolute path ignores its base', () => {
    const root = tree('f');
    expect(namesOf(readdirAt(`${root}/missing`, root))).toEqual(['f']);
    expect(namesOf(readdirAt(999_999, root))).toEqual(['f']);
  });

  test(
    'search permission on a base is enough',
    asOrdinaryUser(() => {
      const root = tree('a/b/f');
      fs.chmodSync(`${root}/a`, 0o111);
      expect(namesOf(readdirAt(`${root}/a`, 'b'))).toEqual(['f']);
      expect(attempt(() => readdir(`${root}/a`))).toBe('EACCES');
    }),
  );

  test('a FIFO is ENOTDIR at once', () => {
    const root = tree();
    execFileSync('mkfifo', [`${root}/fifo`]);
    expect(attempt(() => readdir(`${root}/fifo`))).toBe('ENOTDIR');
    expect(attempt(() => readdirAt(root, 'fifo'))).toBe('ENOTDIR');
    expect(attempt(() => readdirAt(`${root}/fifo`, '.'))).toBe('ENOTDIR');
  });
});

describe('stat: true', () => {
  test('describes a link, not its target', () => {
    const [entry] = readdir(tree('l -> nowhere'), { stat: true });
    expect(entry.stat.isSymbolicLink()).toBe(true);
    expect(entry.stat.size).toBe('nowhere'.length);
  });

  test(
    'without search permission the names are listed, each with its error',
    asOrdinaryUser(() => {
      const root = tree('d/a', 'd/b');
      fs.chmodSync(`${root}/d`, 0o444);
      expect(readdirAt(root, 'd', { stat: true, sort: 'name' })).toMatchObject([
        { name: 'a', error: { code: 'EACCES', syscall: 'lstat', path: 'd/a' } },
        { name: 'b', error: { code: 'EACCES', syscall: 'lstat', path: 'd/b' } },
      ]);
    }),
  );
});

describe('readdirColumns', () => {
  test('has what readdir has', () => {
    const root = tree('f', 'é/', 'l -> f');
    const entries = readdir(root, { dots: true });
    const { length, types, rawTypes, inos, name, nameBytes } = readdirColumns(root, { dots: true });
    expect(length).toBe(5);
    entries.forEach((entry, i) => {
      expect(entry).toMatchObject({ name: name(i), type: types[i], rawType: rawTypes[i] });
      expect([inos[i], nameBytes(i)]).toEqual([entry.ino, Buffer.from(entry.name)]);
    });
  });

  test('its arrays are the caller’s: no later call or transfer disturbs them', () => {
    const columns = readdirColumns(tree('f'));
    const [ino] = columns.inos;
    readdirColumns(tree('other/'));
    expect([columns.types[0], columns.inos[0]]).toEqual([posix.DT_REG, ino]);
    structuredClone(columns.types, { transfer: [columns.types.buffer] });
    expect([columns.name(0), columns.inos[0]]).toEqual(['f', ino]);
  });

  test.each([-1, 1, 0.5])('index %d of one entry is out of range', (index) => {
    expect(attempt(() => readdirColumns(tree('f')).name(index))).toBe('ERR_OUT_OF_RANGE');
  });
});
