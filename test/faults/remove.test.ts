import fs from 'node:fs';
import { AT_FDCWD, removeAt } from 'posix-dirent';
import { expect, test } from 'vitest';
import { meddling } from '../support/faults';
import { randomTree } from '../support/forest';
import { numbered, tree } from '../support/tree';

const removing = (root, options) => () => removeAt(AT_FDCWD, root, { recursive: true, ...options });

test('where d_type is DT_UNKNOWN, it still descends', async () => {
  const root = randomTree(10);
  const { error } = await meddling({ unknownTypes: true }, removing(root));
  expect([error, fs.existsSync(root)]).toEqual([undefined, false]);
});

test('where the listing skips entries, it lists again', async () => {
  const root = tree(...numbered(200), ...numbered(200, 'sub/f'));
  const { error, calls } = await meddling({ skipEntries: true }, removing(root));
  expect([error, fs.existsSync(root)]).toEqual([undefined, false]);
  expect(calls.filter((call) => call === 'openat').length).toBeGreaterThan(10);
});

test('a directory that never empties is an error, not an endless loop', async () => {
  const root = tree();
  const fail = { calls: ['unlinkat'], code: 'ENOTEMPTY' };
  const { error } = await meddling({ fail }, removing(root));
  expect(error).toMatchObject({ code: 'ENOTEMPTY', syscall: 'rmdir', path: root });
});

test.each([4, 10])('no more than maxOpen: %i fds are ever open', async (maxOpen) => {
  const root = randomTree(11, 800);
  const { peakFds } = await meddling({}, removing(root, { maxOpen, threads: 16 }));
  expect(fs.existsSync(root)).toBe(false);
  expect(peakFds).toBeLessThanOrEqual(maxOpen);
});
