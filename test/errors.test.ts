import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { expect, test } from 'vitest';
import { ENTRY_POINTS } from './support/forest';
import { thrownBy } from './support/process';
import { namesOf, tree } from './support/tree';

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
