// The build for macOS, under its stand-ins and the fault shim. See scripts/test-darwin.mts.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { hasGnuTools, isRoot } from '../support/environment';
import { despite, meddling, STATS } from '../support/faults';
import { ENTRY_POINTS } from '../support/forest';
import { attempt, inChild } from '../support/process';
import { bigDirectory, bytePath, numbered, tree } from '../support/tree';

test('the surroundings are those of the macos job, for Node too', () => {
  const root = tree();
  const statOf = (length) => attempt(() => fs.statSync(root.padEnd(length, '/')).isDirectory());
  expect([isRoot, hasGnuTools, statOf(1023), statOf(1024)]).toEqual([
    false,
    false,
    true,
    'ENAMETOOLONG',
  ]);
  expect(attempt(() => fs.writeFileSync(bytePath(root, [0xff]), ''))).toBe('EILSEQ');
  expect(attempt(() => posix.mkdirAt(root, '\udcff'))).toBe('EILSEQ');
});

describe.each(ENTRY_POINTS)('on a slow mount, %s', (_, api) => {
  const directories = () => tree(...numbered(100).map((name) => `${name}/`));

  test.each([
    ['statManyAt', STATS, () => tree('f'), (root) => api.statManyAt(root, Array(300).fill('f'))],
    ['readdir', STATS, () => bigDirectory(300), (root) => api.readdir(root, { stat: true })],
    ['walk', ['readdir'], directories, (root) => api.walk(root).toArray()],
  ])('%s waits for many calls at once', async (_, calls, make, action) => {
    const root = make();
    const { error, peakHeld } = await meddling({ delay: { calls, ms: 10 } }, () => action(root));
    expect(error).toBeUndefined();
    expect(peakHeld).toBeGreaterThan(8);
  });
});

describe('a flush', () => {
  const flush = (code) =>
    meddling({ fail: code ? { calls: ['fcntl'], code } : [] }, () =>
      posix.writeFileAt(posix.AT_FDCWD, `${tree()}/f`, 'text', { flush: true }),
    );
  const syncsOf = ({ calls }) => calls.filter((call) => call === 'fcntl' || call === 'fsync');

  test('asks for F_FULLFSYNC', async () => {
    expect(syncsOf(await flush())).toEqual(['fcntl']);
  });

  test.each(['ENOTSUP', 'ENOTTY', 'EINVAL'])('falls back to fsync after %s', async (code) => {
    const outcome = await flush(code);
    expect([outcome.error, syncsOf(outcome)]).toEqual([undefined, ['fcntl', 'fsync']]);
  });

  test('reports any other failure', async () => {
    expect((await flush('EIO')).error).toMatchObject({ code: 'EIO', syscall: 'fsync' });
  });
});

test('before macOS 13 the package loads, and makes no FIFO', () => {
  const make = ({ posix }, root) =>
    [() => posix.mkfifoAt(root, 'a'), () => posix.mknodAt(root, 'b', 0o10600)].map((call) => {
      try {
        return call();
      } catch (error) {
        return error.code;
      }
    });
  const [LD_PRELOAD] = process.env.TEST_PRELOAD.split(' ');
  expect(inChild(make, tree(), { env: { LD_PRELOAD } })).toEqual(['ENOTSUP', 'ENOTSUP']);
});

test('without F_GETPATH, a Dir is named by climbing', async () => {
  const root = tree('a/f');
  using dir = posix.opendirAt(root, 'a');
  const fail = { calls: ['fcntl'], code: 'ENOENT' };
  expect(await despite({ fail }, () => posix.realpathAt(dir, 'f'))).toBe(`${root}/a/f`);
});
