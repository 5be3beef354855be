// `error.base` along a chain of Dirs, each opened from the one before.
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { ENTRY_POINTS } from '../support/forest';
import { thrownBy, withFd } from '../support/process';
import { tree } from '../support/tree';

const LIMIT = 4096;

/** The `base` of an error from `base`, or 'absent' if the error has no such property. */
function shownBase(base) {
  const error = thrownBy(() => posix.statAt(base, 'missing'));
  expect(error.code).toBe('ENOENT');
  return 'base' in error ? error.base : 'absent';
}

/** Another path to `directory`, of exactly `length` characters. */
const padded = (directory, length) => directory.padEnd(length, '/');

describe.each(ENTRY_POINTS)('%s', (_name, api) => {
  test('a joined path is shown up to 4,096 characters, and no further', async () => {
    const root = tree('a/', 'ab/');
    using start = await api.opendir(padded(root, LIMIT - 1));
    using fits = await api.opendirAt(start, 'a');
    using tooLong = await api.opendirAt(start, 'ab');
    expect(shownBase(fits)).toBe(`${padded(root, LIMIT - 1)}a`);
    expect(shownBase(tooLong)).toBe('absent');
  });

  test('below a Dir whose path is too long, no Dir has a path', async () => {
    using tooLong = await api.opendir(padded(tree('a/b/'), LIMIT + 1));
    using a = await api.opendirAt(tooLong, 'a');
    using b = await api.opendirAt(a, 'b');
    using again = await api.opendir(b);
    using above = await api.opendirAt(b, '..');
    for (const dir of [tooLong, a, b, again, above]) expect(shownBase(dir)).toBe('absent');
    expect(b.path).toBe('b');
  });

  test('below an fd, no Dir has a path', async () => {
    using adopted = posix.fdopendir(posix.openAt(tree('a/b/'), '.'));
    for (const base of [adopted, adopted.fd, { fd: adopted.fd }]) {
      using a = await api.opendirAt(base, 'a');
      using b = await api.opendirAt(a, 'b');
      expect([shownBase(a), shownBase(b)]).toEqual(['absent', 'absent']);
    }
  });

  test('an absolute path starts the chain anew', async () => {
    const root = tree('a/b/');
    using tooLong = await api.opendir(padded(root, LIMIT + 1));
    for (const base of [tooLong, tooLong.fd, padded(root, LIMIT + 1)]) {
      using a = await api.opendirAt(base, `${root}/a`);
      using b = await api.opendirAt(a, 'b');
      expect([shownBase(a), shownBase(b)]).toEqual([`${root}/a`, `${root}/a/b`]);
    }
  });

  test('a relative path from the working directory starts a chain', async () => {
    using above = await api.opendirAt(posix.AT_FDCWD, '..');
    using higher = await api.opendirAt(above, '..');
    expect([shownBase(above), shownBase(higher)]).toEqual(['..', '../..']);
  });
});

test('the limit also holds for a base that is given as a path, and for destBase', () => {
  const root = tree();
  const [fits, tooLong] = [padded(root, LIMIT), padded(root, LIMIT + 1)];
  expect([shownBase(fits), shownBase(tooLong)]).toEqual([fits, 'absent']);
  const error = thrownBy(() => posix.renameAt(fits, 'missing', tooLong, 'new'));
  expect([error.base, 'destBase' in error]).toEqual([fits, false]);
});

test('the message names a base that cannot be opened, however long it is', () => {
  const missing = padded(`${tree()}/missing`, LIMIT + 1);
  const error = thrownBy(() => posix.statAt(missing, 'f'));
  expect(error.message).toContain(`(the base '${missing}' could not be opened)`);
  expect('base' in error).toBe(false);
});

test('the message of an error from a Dir without a path names no base', () => {
  using a = withFd(tree('a/'), (fd) => posix.opendirAt(fd, 'a'));
  expect(thrownBy(() => posix.statAt(a, 'missing')).message).toBe(
    "ENOENT: no such file or directory, stat 'missing'",
  );
});

test('a long chain of open Dirs holds little memory', () => {
  const name = 'n'.repeat(250);
  const chain = [posix.opendir(tree(`${name}/`))];
  const heapUsed = () => {
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  };
  try {
    const before = heapUsed();
    // If each Dir kept its whole path, these 600 would hold more than 20 MB.
    for (let pair = 0; pair < 300; pair++) {
      chain.push(posix.opendirAt(chain.at(-1), name));
      chain.push(posix.opendirAt(chain.at(-1), '..'));
    }
    expect(heapUsed() - before).toBeLessThan(3_000_000);
  } finally {
    for (const dir of chain) dir.close();
  }
});
