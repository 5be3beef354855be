import { once } from 'node:events';
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { ENTRY_POINTS } from '../support/forest';
import { asOrdinaryUser, thrownBy } from '../support/process';
import { namesOf, tree } from '../support/tree';

const fields = (error) => ({ ...error, message: error.message });

test.each([
  ['statAt', fs.statSync],
  ['lstatAt', fs.lstatSync],
  ['readlinkAt', fs.readlinkSync],
  ['openAt', (path) => fs.openSync(path, 'r')],
  ['realpathAt', fs.realpathSync.native],
])('a system error of %s is just like that of fs', (name, theirs) => {
  const path = `${tree()}/missing`;
  const error = thrownBy(() => posix[name](posix.AT_FDCWD, path));
  expect(error).toBeInstanceOf(Error);
  expect(fields(error)).toEqual(fields(thrownBy(() => theirs(path))));
});

test('a failed listing names opendir, the path and the caller', () => {
  const path = `${tree()}/x`;
  const error = thrownBy(function theCaller() {
    posix.readdir(path);
  });
  expect(fields(error)).toEqual({
    message: `ENOENT: no such file or directory, opendir '${path}'`,
    code: 'ENOENT',
    errno: -2,
    syscall: 'opendir',
    path,
  });
  expect(error.stack).toContain('theCaller');
});

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  const errorOf = async (action) => (async () => action())().catch((error) => error);

  test('every call names its base, and leaves it out of the message', async () => {
    const root = tree('a/');
    using dir = posix.opendirAt(root, 'a');
    for (const base of [`${root}/a`, Buffer.from(`${root}/a`), pathToFileURL(`${root}/a`), dir]) {
      for (const call of [
        ...['readdirAt', 'opendirAt', 'realpathAt', 'readlinkAt', 'statAt', 'lstatAt', 'accessAt'],
        ...['readFileAt', 'openAt', 'mkdirAt', 'mkdtempAt', 'mkfifoAt', 'unlinkAt', 'rmdirAt'],
        ['removeAt'],
        ['removeAt', { recursive: true }],
        ['writeFileAt', 'x'],
        ['writeFileAt', 'x', { atomic: true }],
        ['mknodAt', 0o10600],
        ['chmodAt', 0o600],
        ['chownAt', -1, -1],
        ['utimesAt', 1, 1],
      ]) {
        const [name, ...rest] = [call].flat();
        const error = await errorOf(() => api[name](base, 'no/f', ...rest));
        expect(error, name).toMatchObject({ code: 'ENOENT', base: `${root}/a` });
        expect([error.message.includes(root), 'destBase' in error], name).toEqual([false, false]);
      }
      const [error] = await once(api.createReadStreamAt(base, 'no/f'), 'error');
      expect(error.base).toBe(`${root}/a`);
    }
  });

  test('a call with a dest names both', async () => {
    const root = tree('a/', 'b/');
    const [a, b] = [`${root}/a`, `${root}/b`];
    for (const name of ['renameAt', 'linkAt', 'copyFileAt']) {
      expect(await errorOf(() => api[name](a, 'f', b, 'g'))).toMatchObject({
        base: a,
        destBase: b,
      });
    }
    const error = await errorOf(() => api.symlinkAt('f', b, 'no/g'));
    expect(error).toMatchObject({ path: 'f', dest: 'no/g', base: b, destBase: b });
  });

  test('a Dir is named by the way that it was opened, wherever it is now', async () => {
    const root = tree('a/b/c/');
    using a = await api.opendir(`${root}/a/`);
    using again = await api.opendir(a);
    using b = await api.opendirAt(again, 'b');
    using c = await api.opendirAt(b, 'c', { beneath: true });
    using absolute = await api.opendirAt(b, root);
    using here = await api.opendir('.');
    fs.renameSync(`${root}/a`, `${root}/moved`);
    const errors = [a, again, c, absolute, here].map((dir) => errorOf(() => api.statAt(dir, 'no')));
    expect((await Promise.all(errors)).map((error) => error.base)).toEqual([
      `${root}/a/`,
      `${root}/a/`,
      `${root}/a/b/c`,
      root,
      '.',
    ]);
    expect(c.path).toBe('c');
  });

  test('an fd, a Dir that is made of one, and AT_FDCWD have no name', async () => {
    using dir = posix.fdopendir(posix.openAt(tree(), '.'));
    using again = posix.opendir(dir.fd);
    for (const base of [dir.fd, { fd: dir.fd }, dir, again, posix.AT_FDCWD]) {
      const error = await errorOf(() => api.statAt(base, 'missing'));
      expect([error.code, 'base' in error]).toEqual(['ENOENT', false]);
    }
  });

  test(
    'the errors of entries, walks and diskUsage name it too',
    asOrdinaryUser(async () => {
      const root = tree('d/sub/');
      fs.chmodSync(`${root}/d`, 0o600);
      using dir = posix.opendir(root);
      using listed = posix.opendirAt(root, 'd', { stat: true });
      const errors = [
        listed.read().error,
        (await api.readdirAt(dir, 'd', { stat: true }))[0].error,
      ];
      const onError = (error) => errors.push(error);
      const entries = await api.walk(dir, { stat: true, onError }).toArray();
      await api.diskUsage(dir, { onError });
      errors.push(entries.find(({ name }) => name === 'sub').error);
      expect(errors.length).toBeGreaterThan(3);
      for (const error of errors) expect(error).toMatchObject({ base: root, path: 'd/sub' });
    }),
  );
});

test('an fd that is not open is EBADF', () => {
  expect(thrownBy(() => posix.readdir(999_999)).code).toBe('EBADF');
  expect(thrownBy(() => posix.realpathAt(999_999, '.')).code).toBe('EBADF');
  expect(thrownBy(() => posix.fdopendir(999_999)).code).toBe('EBADF');
});

const TYPE = [TypeError, 'ERR_INVALID_ARG_TYPE'];
const VALUE = [TypeError, 'ERR_INVALID_ARG_VALUE'];
const RANGE = [RangeError, 'ERR_OUT_OF_RANGE'];

test.each([
  ['readdir', [], TYPE, 'dir'],
  ['readdir', [null], TYPE, 'dir'],
  ['readdir', [{}], TYPE, 'dir'],
  ['readdir', [{ fd: '3' }], TYPE, 'dir.fd'],
  ['readdir', [-1], RANGE, 'dir'],
  ['readdir', [1.5], RANGE, 'dir'],
  ['readdir', [2 ** 32], RANGE, 'dir'],
  ['readdir', ['a\0b'], VALUE, 'dir'],
  ['readdir', [Buffer.from('a\0b')], VALUE, 'dir'],
  ['readdir', ['\ud800'], VALUE, 'dir'],
  ['readdir', ['.', 3], TYPE, 'options'],
  ['readdir', ['.', { dot: true }], VALUE, 'options.dot'],
  ['readdir', ['.', { dots: 1 }], TYPE, 'options.dots'],
  ['readdir', ['.', { sort: 'size' }], VALUE, 'options.sort'],
  ['readdir', ['.', { encoding: 'latin1' }], VALUE, 'options.encoding'],
  ['readdir', ['.', { withFileTypes: false }], VALUE, 'options.withFileTypes'],
  ['readdirAt', ['.', 3], TYPE, 'path'],
  ['readdirColumns', ['.', { stat: true }], VALUE, 'options.stat'],
  ['opendir', ['.', { sort: 'name' }], VALUE, 'options.sort'],
  ['opendir', ['.', { follow: false }], VALUE, 'options.follow'],
  ['fdopendir', [posix.AT_FDCWD], RANGE, 'fd'],
  ['realpathAt', [undefined, '.'], TYPE, 'base'],
  ['realpathAt', ['a\0', '.'], VALUE, 'base'],
  ['realpathAt', ['.', '\udc00'], VALUE, 'path'],
  ['openAt', ['.', 'x', 'rw'], VALUE, 'flags'],
  ['openAt', ['.', 'x', 'r', '9'], VALUE, 'mode'],
  ['openAt', ['.', 'x', 'r', -1], RANGE, 'mode'],
  ['close', ['1'], TYPE, 'fd'],
  ['toBytes', [1], TYPE, 'name'],
  ['fromBytes', ['x'], TYPE, 'bytes'],
])('%s of %o is misuse that names the argument', (name, args, [kind, code], argument) => {
  const error = thrownBy(() => posix[name](...args));
  expect(error).toBeInstanceOf(kind);
  expect(error.code).toBe(code);
  expect(error.message).toContain(`"${argument}"`);
});

test('a URL that is not a file: URL is refused', () => {
  expect(() => posix.readdir(new URL('data:,x'))).toThrow(TypeError);
});

test('withFileTypes is accepted, and recursive points to walk', () => {
  const root = tree('f');
  expect(namesOf(posix.readdir(root, { withFileTypes: true }))).toEqual(['f']);
  expect(() => posix.readdir(root, { recursive: true })).toThrow(/use walk\(\)/);
});

test.each(ENTRY_POINTS)('the stack of a %s traversal’s error shows the caller', async (_, api) => {
  const path = `${tree()}/missing`;
  const callers = {
    async iterating() {
      for await (const _ of api.walk(path));
    },
    async collecting() {
      await api.walk(path).toArray();
    },
    async measuring() {
      await api.diskUsage(path);
    },
    async removing() {
      await api.removeAt('.', path, { recursive: true });
    },
  };
  for (const [name, caller] of Object.entries(callers)) {
    expect((await caller().catch((error) => error)).stack).toContain(name);
  }
});
