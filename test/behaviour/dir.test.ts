import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { inspect } from 'node:util';
import { fdopendir, openAt, opendir, opendirAt, readdir, realpathAt } from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isLinux, isPortable, packageDirectory } from '../support/environment';
import { attempt, collectUntil, inWorker, openFiles, withFd } from '../support/process';
import { bigDirectory, namesOf, sortedNames, tree } from '../support/tree';

describe('reading', () => {
  test('gives what readdir gives, then null for good', () => {
    const root = tree('a', 'b/', 'c -> a');
    const options = { dots: true, encoding: 'buffer' };
    using dir = opendir(root, options);
    expect([...dir]).toEqual(readdir(root, options));
    expect([dir.read(), dir.read()]).toEqual([null, null]);
  });

  test('stat: true fills each entry', () => {
    using dir = opendir(tree('f = abc'), { stat: true });
    expect(dir.read().stat.size).toBe(3);
  });

  test('leaving a loop keeps the Dir open and its place', () => {
    const root = tree('a', 'b', 'c');
    using dir = opendir(root);
    const [first] = dir;
    expect(sortedNames([first, ...dir])).toEqual(['a', 'b', 'c']);
    expect(realpathAt(dir, '.')).toBe(root);
  });

  test('using it as a base does not move it, nor does another listing disturb it', () => {
    const root = bigDirectory(1500);
    using dir = opendir(root);
    const first = dir.read();
    const all = readdir(dir);
    expect(namesOf([first, ...dir])).toEqual(namesOf(all));
  });
});

describe('positions', () => {
  test('seek returns to any position that tell gave', () => {
    using dir = opendir(bigDirectory(2500));
    const seen = [];
    do seen.push({ position: dir.tell(), name: dir.read()?.name });
    while (seen.at(-1).name !== undefined);
    for (const index of [0, 1, 500, 1023, 1024, 1025, 2499, 2500]) {
      dir.seek(seen[index].position);
      expect(dir.tell()).toBe(seen[index].position);
      expect(namesOf(dir)).toEqual(namesOf(seen.slice(index, -1)));
    }
  });

  test('rewind sees the directory as it is now', () => {
    const root = tree('a', 'b');
    using dir = opendir(root);
    const start = dir.tell();
    dir.read();
    fs.writeFileSync(`${root}/c`, '');
    dir.rewind();
    expect(dir.tell()).toBe(start);
    expect(sortedNames(dir)).toEqual(['a', 'b', 'c']);
  });

  test('a bad position is refused and the place is kept', () => {
    using dir = opendir(tree('a', 'b'));
    const first = dir.read();
    expect(attempt(() => dir.seek(0))).toBe('ERR_INVALID_ARG_TYPE');
    expect(attempt(() => dir.seek(-1n))).toBe('ERR_OUT_OF_RANGE');
    expect(attempt(() => dir.seek(2n ** 63n))).toBe('ERR_OUT_OF_RANGE');
    expect(sortedNames([first, ...dir])).toEqual(['a', 'b']);
  });
});

describe('opening', () => {
  test('opendirAt follows a link unless told not to', () => {
    const root = tree('d/f', 'l -> d');
    using dir = opendirAt(root, 'l');
    expect(dir.read().path).toBe('l/f');
    expect(attempt(() => opendirAt(root, 'l', { follow: false }))).toMatch(/ENOTDIR|ELOOP|EMLINK/);
  });

  test('opendir of an fd opens its own', () => {
    withFd(tree('f'), (fd) => {
      opendir(fd).close();
      expect(fs.fstatSync(fd).isDirectory()).toBe(true);
    });
  });

  test('fdopendir takes over the fd', () => {
    const fd = fs.openSync(tree('f'), 'r');
    const dir = fdopendir(fd);
    expect([dir.fd, dir.read().path]).toEqual([fd, 'f']);
    dir.close();
    expect(attempt(() => fs.fstatSync(fd))).toBe('EBADF');
  });

  test.skipIf(isPortable)('fdopendir reads on from the position of the fd', () => {
    using dir = opendir(tree('a', 'b', 'c'));
    dir.read();
    const position = dir.tell();
    const rest = namesOf(dir);
    dir.seek(position);
    // A child's copy of an fd has the same position.
    const program = `const dir = require(process.argv[1]).fdopendir(3);
      console.log([dir.tell(), ...dir].join())`;
    const stdio = ['ignore', 'pipe', 'inherit', dir.fd];
    const env = { ...process.env, LD_PRELOAD: process.env.TEST_PRELOAD };
    const output = execFileSync(process.execPath, ['-e', program, packageDirectory], {
      stdio,
      env,
    });
    expect(String(output)).toBe(`${[position, ...rest]}\n`);
  });

  test('a failed fdopendir leaves the fd with the caller', () => {
    const root = tree('f');
    // withFd would fail to close an fd that was gone.
    expect(withFd(`${root}/f`, (fd) => attempt(() => fdopendir(fd)))).toBe('ENOTDIR');
    expect(withFd(root, (fd) => attempt(() => fdopendir(fd, { x: 1 })))).toMatch(/^ERR_INVALID/);
    if (isLinux)
      expect(withFd(root, (fd) => attempt(() => fdopendir(fd)), 0o10000000)).toBe('EBADF');
  });

  test.runIf(isLinux)('every fd is close-on-exec', () => {
    const O_CLOEXEC = 0o2000000;
    const root = tree('f');
    using byPath = opendir(root);
    using byBase = opendir(byPath);
    const file = openAt(root, 'f');
    for (const fd of [byPath.fd, byBase.fd, file]) {
      const [, flags] = fs.readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8').match(/flags:\s*(\d+)/);
      expect(Number.parseInt(flags, 8) & O_CLOEXEC).toBe(O_CLOEXEC);
    }
    fs.closeSync(file);
  });
});

describe('closing', () => {
  test('afterwards every use is ERR_DIR_CLOSED, and a reused fd number is untouched', () => {
    const root = tree('a', 'b');
    const dir = opendir(root);
    const { fd } = dir;
    dir.read();
    expect(inspect(dir)).toBe(`Dir { '${root}', fd: ${fd} }`);
    dir.close();
    withFd(root, (reused) => {
      expect(reused).toBe(fd);
      const uses = [
        () => dir.read(),
        () => dir.tell(),
        () => dir.seek(0n),
        () => dir.rewind(),
        () => dir.fd,
        () => [...dir],
        () => readdir(dir),
        () => realpathAt(dir, '.'),
      ];
      for (const use of uses) expect(attempt(use), `${use}`).toBe('ERR_DIR_CLOSED');
      dir.close();
      expect(fs.fstatSync(reused).isDirectory()).toBe(true);
    });
    expect(inspect(dir)).toContain('closed');
  });

  test('a Dir that is collected is closed', async () => {
    const root = tree();
    const before = openFiles();
    for (let i = 0; i < 50; i++) opendir(root);
    await collectUntil(() => openFiles() === before);
    expect(openFiles()).toBe(before);
  });

  test('a Dir is closed when its worker ends', async () => {
    const before = openFiles();
    const { worker, result } = inWorker(({ posix }, root) => {
      globalThis.kept = posix.opendir(root);
      setInterval(() => {}, 1000);
    }, tree());
    await result;
    expect(openFiles()).toBe(before + 1);
    await worker.terminate();
    expect(openFiles()).toBe(before);
  });
});
