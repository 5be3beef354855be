// Reading and writing files through a base.
import { once } from 'node:events';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { isLinux } from './support/environment';
import { ENTRY_POINTS } from './support/forest';
import { snapshot } from './support/operations';
import { asOrdinaryUser, inChild, inWorker, outcomeOf } from './support/process';
import { tree } from './support/tree';

const read = (path) => fs.readFileSync(path, 'utf8');
const modeOf = (path) => fs.lstatSync(path).mode & 0o7777;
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
    expect(await api.readFileAt('/proc/self', 'limits', 'utf8')).toBe(read('/proc/self/limits'));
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

  test('atomic keeps the mode unless one is given, and takes the longest name', async () => {
    const name = 'n'.repeat(255);
    const root = tree(`d/${name} = old`);
    fs.chmodSync(`${root}/d/${name}`, 0o4777);
    await api.writeFileAt(root, `d/${name}`, 'new', atomic);
    expect([read(`${root}/d/${name}`), modeOf(`${root}/d/${name}`)]).toEqual(['new', 0o4777]);
    await api.writeFileAt(root, `d/${name}`, 'new', { atomic: true, mode: 0o600 });
    expect([fs.readdirSync(`${root}/d`), modeOf(`${root}/d/${name}`)]).toEqual([[name], 0o600]);
  });

  test('atomic refuses what is no place for a file, and leaves no litter', async () => {
    const root = tree('f = old', 'd/');
    const before = snapshot(root);
    const write = (path, flag) =>
      outcomeOf(() => api.writeFileAt(root, path, 'x', { atomic: true, flag }));
    for (const path of ['d', 'd/', 'd/..', '.']) expect(await write(path), path).toBe('EISDIR');
    expect([await write(''), await write('no/f'), await write('f', 'wx')]).toEqual([
      'ENOENT',
      'ENOENT',
      'EEXIST',
    ]);
    expect(snapshot(root)).toEqual(before);
    await write('d/new', 'wx');
    expect(fs.readdirSync(`${root}/d`)).toEqual(['new']);
  });

  test.runIf(isLinux)(
    'atomic needs no read permission on the directory',
    asOrdinaryUser(async () => {
      const root = tree('drop/');
      fs.chmodSync(`${root}/drop`, 0o300);
      await api.writeFileAt(root, 'drop/f', 'new', atomic);
      expect(read(`${root}/drop/f`)).toBe('new');
    }),
  );
});

test.each(['posix', 'promises'])(
  '%s: an atomic write that runs out of room leaves the old file',
  (entry) => {
    const root = tree('f = old');
    const write = async (modules, { root, entry }) => {
      process.on('SIGXFSZ', () => {});
      try {
        await modules[entry].writeFileAt(root, 'f', Buffer.alloc(100_000), { atomic: true });
      } catch (error) {
        return [error.code, error.path];
      }
    };
    const via = ['sh', '-c', 'ulimit -f 8 && exec "$@"', 'sh'];
    expect(inChild(write, { root, entry }, { via })).toEqual(['EFBIG', 'f']);
    expect([fs.readdirSync(root), read(`${root}/f`)]).toEqual([['f'], 'old']);
  },
);

test('a reader sees the old content or the new', async () => {
  const root = tree(`f = ${'a'.repeat(100_000)}`);
  const { result } = inWorker(({ posix }, root) => {
    for (let i = 0; i < 60; i++)
      posix.writeFileAt(root, 'f', 'ab'[i % 2].repeat(100_000), { atomic: true });
  }, root);
  let writing = true;
  result.finally(() => (writing = false));
  while (writing)
    expect(await promises.readFileAt(root, 'f', 'utf8')).toMatch(/^(a{100000}|b{100000})$/);
  await result;
});

test('an abort in mid-call rejects a read, and undoes an atomic write of a stream', async () => {
  const root = tree('d/f = old');
  const controller = new AbortController();
  const { signal } = controller;
  async function* chunks() {
    yield 'half';
    fs.renameSync(`${root}/d`, `${root}/moved`);
    controller.abort();
  }
  const writing = () => promises.writeFileAt(root, 'd/f', chunks(), { atomic: true, signal });
  expect(await outcomeOf(writing)).toBe('ABORT_ERR');
  expect([fs.readdirSync(`${root}/moved`), read(`${root}/moved/f`)]).toEqual([['f'], 'old']);

  const late = new AbortController();
  const reading = outcomeOf(() => promises.readFileAt(root, 'moved/f', { signal: late.signal }));
  late.abort();
  expect(await reading).toBe('ABORT_ERR');
});

describe('streams', () => {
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
