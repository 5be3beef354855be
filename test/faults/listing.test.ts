import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { expect, test } from 'vitest';
import { isPortable } from '../support/environment';
import { despite, meddling, STATS } from '../support/faults';
import { bigDirectory, namesOf, numbered, sortedNames, tree } from '../support/tree';

const { DT_DIR, DT_LNK, DT_REG, DT_UNKNOWN, opendir, readdir, readdirColumns } = posix;

function streamed(root, options) {
  using dir = opendir(root, options);
  return [...dir].sort((a, b) => (a.name < b.name ? -1 : 1));
}

test('where every d_type is DT_UNKNOWN, rawType says so and type is right', async () => {
  const root = tree('d/', 'f', 'l -> d');
  const expected = [DT_DIR, DT_REG, DT_LNK].map((type) => ({ type, rawType: DT_UNKNOWN }));
  await despite({ unknownTypes: true }, () => {
    expect(readdir(root, { sort: 'name' })).toMatchObject(expected);
    expect(readdir(root)[0].stat).toBeUndefined();
    expect(streamed(root)).toMatchObject(expected);
    const { types, rawTypes } = readdirColumns(root, { sort: 'name' });
    expect([...types, ...rawTypes]).toEqual([DT_DIR, DT_REG, DT_LNK, 0, 0, 0]);
  });
});

test('resolveUnknown: false makes no stat call', async () => {
  const root = tree('d/');
  const list = () => readdir(root, { resolveUnknown: false });
  const { value, calls } = await meddling({ unknownTypes: true }, list);
  expect(value).toMatchObject([{ type: DT_UNKNOWN }]);
  expect([...new Set(calls)]).toEqual(['opendir', 'readdir', 'closedir']);
});

test('an unknown type that cannot be resolved stays unknown, with the reason', async () => {
  const root = tree('d/');
  const plan = { unknownTypes: true, fail: { calls: STATS, code: 'EIO' } };
  expect(await despite(plan, () => readdir(root))).toMatchObject([
    { name: 'd', type: DT_UNKNOWN, error: { code: 'EIO' } },
  ]);
});

test('inodes keep all 64 bits', async () => {
  const root = tree('0', '1', 'max');
  const expected = [2n ** 53n, 2n ** 53n + 1n, 2n ** 64n - 1n];
  await despite({ bigInodes: true }, () => {
    expect(readdir(root, { sort: 'inode' }).map((entry) => entry.ino)).toEqual(expected);
    expect(streamed(root).map((entry) => entry.ino)).toEqual(expected);
    expect([...readdirColumns(root, { sort: 'name' }).inos]).toEqual(expected);
  });
});

test('a name longer than d_name comes whole', async () => {
  const root = tree('ab', 'é');
  const expected = ['ab'.repeat(1000), 'é'.repeat(1000)];
  await despite({ longNames: true }, () => {
    expect(namesOf(readdir(root, { sort: 'name' }))).toEqual(expected);
    expect(namesOf(streamed(root))).toEqual(expected);
  });
});

test.each([1, 500, 1500])(
  'a failure at read %i is that error, never a short list',
  async (from) => {
    const root = bigDirectory(2000);
    const fail = { calls: ['readdir'], code: 'EIO', from };
    for (const list of [readdir, readdirColumns, streamed]) {
      const { error } = await meddling({ fail }, () => list(root));
      expect(error).toMatchObject({ code: 'EIO', syscall: 'readdir', path: root });
    }
  },
);

test('a Dir gives the entries before a failure, then the error, then the rest', async () => {
  using dir = opendir(bigDirectory(100));
  const seen = [];
  const fail = { calls: ['readdir'], code: 'EIO', from: 50, to: 50 };
  const { error } = await meddling({ fail }, () => {
    for (const entry of dir) seen.push(entry);
  });
  expect(error.code).toBe('EIO');
  expect(seen.length).toBeGreaterThanOrEqual(47);
  expect(sortedNames([...seen, ...dir])).toEqual(numbered(100).sort());
});

test('EINTR, again and again, loses and repeats nothing', async () => {
  const root = bigDirectory(200);
  const calls = ['opendir', 'openat', 'fdopendir', 'readdir', isPortable ? 'fstatat' : 'statx'];
  const fail = calls.flatMap((call) => [
    { calls: [call], code: 'EINTR', to: 5 },
    { calls: [call], code: 'EINTR', every: 2 },
  ]);
  for (const list of [
    () => readdir(root, { stat: true }),
    () => posix.readdirAt(root, '.', { stat: true }),
  ]) {
    const { value, injected } = await meddling({ fail }, list);
    expect(injected).toBeGreaterThan(100);
    expect(sortedNames(value.filter((entry) => entry.stat))).toEqual(numbered(200).sort());
  }
});

test('close is never retried', async () => {
  const fd = fs.openSync(tree(), 'r');
  const fail = { calls: ['close'], code: 'EINTR' };
  const { error, calls } = await meddling({ fail }, () => posix.close(fd));
  expect([error, calls]).toEqual([undefined, ['close']]);
});

test('an errno that libuv has no name for still has its code', async () => {
  const root = tree();
  const fail = { calls: ['opendir'], code: 'ESTALE' };
  const { error } = await meddling({ fail }, () => readdir(root));
  expect(error.message).toBe(`ESTALE: stale file handle, opendir '${root}'`);
});
