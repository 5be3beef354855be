// Reading and writing files through a base.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isGVisor, isLinux, isRoot } from '../support/environment';
import { modeOf, read } from '../support/files';
import { ENTRY_POINTS } from '../support/forest';
import { attempt, inChild, inWorker, openFiles, outcomeOf } from '../support/process';
import { tree } from '../support/tree';

const atomic = { atomic: true };

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test('what is written is read back, as bytes or in an encoding', async () => {
    const root = tree();
    const big = Buffer.alloc(3_000_001, 'abc');
    await api.writeFileAt(root, 'big', big);
    expect((await api.readFileAt(root, 'big')).equals(big)).toBe(true);
    await api.writeFileAt(root, 'big', 'c3a9', 'hex');
    await api.writeFileAt(root, 'big', new Uint16Array([0x2121]), { flag: 'a' });
    expect(await api.readFileAt(root, 'big', 'utf8')).toBe('é!!');
    expect(await api.readFileAt(root, 'empty', { flag: 'a+', encoding: 'hex' })).toBe('');
  });

  test.runIf(isLinux)('a file that gives its size as 0 is read to its end', async () => {
    expect(await api.readFileAt('/proc', 'version', 'utf8')).toBe(read('/proc/version'));
  });

  test.runIf(isLinux && !isGVisor)('a file in /proc/sys is read at one go', async () => {
    const limit = read('/proc/sys/kernel/pid_max');
    expect([await api.readFileAt('/proc/sys', 'kernel/pid_max', 'utf8'), limit.length > 2]).toEqual(
      [limit, true],
    );
  });

  test('sizes on either side of each piece are whole, and own their memory', async () => {
    const root = tree();
    for (const size of [2 ** 16, 2 ** 20, 2 ** 21].flatMap((edge) => [edge - 1, edge, edge + 1])) {
      const bytes = randomBytes(size);
      await api.writeFileAt(root, 'f', bytes);
      const back = await api.readFileAt(root, 'f');
      expect([back.equals(bytes), back.buffer.byteLength], `${size}`).toEqual([true, size]);
      expect(structuredClone(back, { transfer: [back.buffer] })).toHaveLength(size);
    }
  });

  test.each(['utf8', 'utf16le', 'latin1', 'base64', 'hex'])(
    'a long text is not cut within a character of %s',
    async (encoding) => {
      const root = tree();
      const text = Buffer.from(
        `a${'😀'.repeat(700_000)}`,
        encoding === 'utf16le' ? encoding : 'utf8',
      ).toString(encoding);
      await api.writeFileAt(root, 'f', text, encoding);
      expect(fs.readFileSync(`${root}/f`).equals(Buffer.from(text, encoding))).toBe(true);
      expect((await api.readFileAt(root, 'f', encoding)) === text).toBe(true);
    },
  );

  test('a FIFO is read to its end, however long', async () => {
    const root = tree();
    const bytes = randomBytes(3_000_000);
    fs.writeFileSync(`${root}/source`, bytes);
    posix.mkfifoAt(root, 'pipe');
    const writer = once(spawn('sh', ['-c', 'cat source > pipe'], { cwd: root }), 'exit');
    const { signal } = new AbortController();
    expect((await api.readFileAt(root, 'pipe', { signal })).equals(bytes)).toBe(true);
    await writer;
  });

  test.skipIf(isGVisor)('a file of 2 GiB is refused', async () => {
    const root = tree('f');
    fs.truncateSync(`${root}/f`, 2 ** 31);
    expect(await outcomeOf(() => api.readFileAt(root, 'f'))).toBe('ERR_FS_FILE_TOO_LARGE');
  });

  test('flush is taken, and a mode of null is no mode', async () => {
    const root = tree('model');
    await api.writeFileAt(root, 'f', 'text', { flush: true, mode: null });
    expect([read(`${root}/f`), modeOf(`${root}/f`)]).toEqual(['text', modeOf(`${root}/model`)]);
  });

  test('a failed read is an error with the path, not an empty result', async () => {
    const reading = async () => api.readFileAt(tree('d/'), 'd');
    await expect(reading).rejects.toMatchObject({ code: 'EISDIR', syscall: 'read', path: 'd' });
  });

  test('misuse and an early abort leave the file as it was', async () => {
    const root = tree('f = old');
    const write = (...args) => outcomeOf(() => api.writeFileAt(root, 'f', ...args));
    expect(await write(42)).toBe('ERR_INVALID_ARG_TYPE');
    expect(await write('x', 'utf9')).toBe('ERR_INVALID_ARG_VALUE');
    expect(await write('x', { atomic: true, flag: 'a' })).toBe('ERR_INVALID_ARG_VALUE');
    expect(await write('x', { signal: AbortSignal.abort() })).toBe('ABORT_ERR');
    expect(read(`${root}/f`)).toBe('old');
  });

  test('a confined base confines them', async () => {
    const root = tree('secret = old', 'in/l -> ../secret');
    using dir = posix.opendir(`${root}/in`, { beneath: true });
    expect(await outcomeOf(() => api.readFileAt(dir, 'l'))).toBe('EXDEV');
    expect(await outcomeOf(() => api.writeFileAt(dir, 'l', 'x'))).toBe('EXDEV');
    expect(await outcomeOf(() => api.writeFileAt(dir, '../secret', 'x', atomic))).toBe('EXDEV');
    await api.writeFileAt(dir, 'l', 'new', atomic);
    expect([read(`${root}/secret`), read(`${root}/in/l`)]).toEqual(['old', 'new']);
    expect(modeOf(`${root}/in/l`)).toBe(modeOf(`${root}/secret`));
  });
});

test('writers that create the same names at once all succeed', async () => {
  const root = tree();
  const race = ({ posix }, { root, beneath, count }) => {
    const base = posix.opendir(root, { beneath });
    const codes = new Set();
    // Each writes the name after the last that it sees, so all of them stay on the same one.
    for (let next = 0; next < count; next++) {
      if (posix.lstatAt(base, `${next}`, { throwIfNoEntry: false })) continue;
      try {
        posix.writeFileAt(base, `${next}`, 'x', { flag: 'a' });
      } catch (error) {
        codes.add(error.code);
      }
    }
    return [...codes];
  };
  const workers = [false, false, true].map((beneath) =>
    inWorker(race, { root, beneath, count: 3000 }),
  );
  const codes = await Promise.all(workers.map(({ result }) => result));
  await Promise.all(workers.map(({ exited }) => exited));
  expect([codes.flat(), fs.readdirSync(root).length]).toEqual([[], 3000]);
});

describe('what is written off the event loop', () => {
  test.each([{}, atomic])('a source that fails is the rejection, with %j', async (options) => {
    const root = tree();
    const source = posix.createReadStreamAt(root, 'missing');
    const writing = promises.writeFileAt(root, 'to', source, options);
    await expect(writing).rejects.toMatchObject({ code: 'ENOENT', path: 'missing' });
  });

  test('a source that fails beside a wrong argument does not end the process', async () => {
    const source = posix.createReadStreamAt(tree(), 'missing');
    expect(await outcomeOf(() => promises.writeFileAt(null, 'to', source))).toBe(
      'ERR_INVALID_ARG_TYPE',
    );
    await new Promise((resolve) => source.on('close', resolve));
  });

  test('a source is left unread if the file cannot be opened', async () => {
    const root = tree();
    const source = Readable.from(['one', 'two']);
    expect(await outcomeOf(() => promises.writeFileAt(root, 'no/f', source))).toBe('ENOENT');
    await promises.writeFileAt(root, 'f', source);
    expect(read(`${root}/f`)).toBe('onetwo');
  });

  test('a chunk that is no data is an error', async () => {
    const writing = () => promises.writeFileAt(tree(), 'f', ['text', 42]);
    expect(await outcomeOf(writing)).toBe('ERR_INVALID_ARG_TYPE');
  });

  test.each([
    ['detached', (buffer) => structuredClone(buffer, { transfer: [buffer] })],
    ['shrunk', (buffer) => buffer.resize(10)],
  ])('a buffer that is %s gives its original bytes, or an error', async (_, spoil) => {
    const root = tree();
    const write = (size) => {
      const bytes = new Uint8Array(new ArrayBuffer(size, { maxByteLength: size })).fill(97);
      const outcome = outcomeOf(() => promises.writeFileAt(root, 'f', bytes, atomic));
      spoil(bytes.buffer);
      return outcome;
    };
    expect([await write(100), await write(3_000_000)]).toEqual([
      undefined,
      'ERR_INVALID_ARG_VALUE',
    ]);
    expect(read(`${root}/f`)).toBe('a'.repeat(100));
  });
});

describe('streams', () => {
  test('heed inherited options', async () => {
    const root = tree('f = 0123456789');
    const options = Object.create({ flags: 'r+', start: 5 });
    await pipeline(['x'], posix.createWriteStreamAt(root, 'f', options));
    expect(read(`${root}/f`)).toBe('01234x6789');
  });

  test('have a path from the working directory, or none', async () => {
    const root = tree('f');
    using dir = posix.opendir(root);
    const pathOf = async (base, path) => {
      const stream = posix.createReadStreamAt(base, path).on('error', () => {});
      await new Promise((resolve) => stream.destroy().on('close', resolve));
      return stream.path;
    };
    for (const base of [dir, dir.fd, '']) expect(await pathOf(base, 'f')).toBeUndefined();
    expect(await pathOf(posix.AT_FDCWD, 'f')).toBe('f');
    expect(await pathOf(Buffer.from(root), 'f')).toBe(`${root}/f`);
    expect(await pathOf('elsewhere', `${root}/f`)).toBe(`${root}/f`);
    expect(await pathOf('/', 'f\udcff')).toEqual(Buffer.from('/f\xff', 'latin1'));
  });

  test('sync with flush, whichever Node it is', async () => {
    const fsync = vi.spyOn(fs, 'fsync');
    onTestFinished(() => fsync.mockRestore());
    await pipeline(['x'], posix.createWriteStreamAt(tree(), 'f'));
    expect(fsync).toHaveBeenCalledTimes(0);
    await pipeline(['x'], posix.createWriteStreamAt(tree(), 'f', { flush: true }));
    expect(fsync).toHaveBeenCalledTimes(1);
  });

  test('are those of node:fs, and outlive their Dir', async () => {
    const root = tree();
    const dir = posix.opendir(root, { beneath: true });
    await pipeline(
      Readable.from(['01234', '56789']),
      posix.createWriteStreamAt(dir, 'f', { flush: true }),
    );
    const stream = promises.createReadStreamAt(dir, 'f', { start: 2, end: 4 });
    dir.close();
    const closed = once(stream, 'close');
    expect(stream).toBeInstanceOf(fs.ReadStream);
    expect(await text(stream)).toBe('234');
    await closed;
  });

  test.each(['createReadStreamAt', 'createWriteStreamAt'])(
    '%s: a failed open is an event',
    async (create) => {
      using dir = posix.opendir(tree(), { beneath: true });
      const [error] = await once(posix[create](dir, '../x'), 'error');
      expect(error).toMatchObject({ code: 'EXDEV', syscall: 'open', path: '../x' });
      expect(() => posix[create](dir, 'x', { fd: 0 })).toThrow('options.fd');
      expect(() => posix[create](dir, 'x', { start: -1 })).toThrow(RangeError);
      expect(posix.readdir(dir)).toEqual([]);
    },
  );

  test.each(['createReadStreamAt', 'createWriteStreamAt'])(
    '%s: one ended at once is closed',
    async (create) => {
      const root = tree('f');
      await once(posix[create](root, 'f').destroy(), 'close');
      const aborted = posix[create](root, 'f', { signal: AbortSignal.abort() });
      const errors = [];
      await new Promise((resolve) =>
        aborted.on('error', (e) => errors.push(e.code)).on('close', resolve),
      );
      expect(errors).toEqual(['ABORT_ERR']);
    },
  );
});

test.for(['createReadStreamAt', 'createWriteStreamAt'])(
  '%s: the end of a worker closes the fd, unless that is the caller’s',
  async (create) => {
    const before = openFiles();
    const { worker, result } = inWorker(
      async ({ posix, load }, { root, create }) => {
        setInterval(() => {}, 1000);
        const open = (options) =>
          load('node:events').once(posix[create](root, 'f', options), 'open');
        // The next file gets this number, and must not be closed in its place.
        posix.close(...(await open()));
        const [[callers]] = [await open({ autoClose: false }), await open()];
        return callers;
      },
      { root: tree('f'), create },
    );
    const fd = await result;
    expect(openFiles()).toBe(before + 2);
    await worker.terminate();
    expect(openFiles()).toBe(before + 1);
    posix.close(fd);
  },
);

// A sanitizer needs more memory than that for itself.
test.runIf(isLinux && !isGVisor && !process.env.TEST_PRELOAD)(
  'a file that there is no memory for is an error',
  () => {
    const root = tree('f');
    fs.truncateSync(`${root}/f`, 1.5e9);
    const readBoth = async ({ posix, promises }, root) => {
      const outcomes = [posix, promises].map(async (api) => api.readFileAt(root, 'f'));
      return (await Promise.allSettled(outcomes)).map(({ reason }) => reason.name);
    };
    const via = ['sh', '-c', 'ulimit -d 900000 && exec "$@"', 'sh'];
    expect(inChild(readBoth, root, { via })).toEqual(['RangeError', 'RangeError']);
  },
);

test.runIf(isLinux && isRoot && !isGVisor)(
  'a device that poll never calls writable is written, with a signal too',
  async ({ skip }) => {
    const root = tree();
    posix.mknodAt(root, 'random', fs.constants.S_IFCHR | 0o600, fs.statSync('/dev/random').rdev);
    skip(attempt(() => fs.writeFileSync(`${root}/random`, 'x')) !== undefined, 'no devices here');
    const signal = AbortSignal.timeout(10_000);
    await expect(promises.writeFileAt(root, 'random', 'x', { signal })).resolves.toBeUndefined();
  },
);

test('none of them makes a worker warn of unmanaged fds', async () => {
  const { result } = inWorker(async ({ posix, promises, load }, root) => {
    const warnings = [];
    process.on('warning', (warning) => warnings.push(warning.message));
    for (const api of [posix, promises]) {
      await api.writeFileAt(root, 'f', await api.readFileAt(root, 'f'), { atomic: true });
      const [from, to] = [api.createReadStreamAt(root, 'f'), api.createWriteStreamAt(root, 'g')];
      await load('node:stream/promises').pipeline(from, to);
    }
    await load('node:timers/promises').setTimeout(50);
    return warnings;
  }, tree('f = text'));
  expect(await result).toEqual([]);
});
