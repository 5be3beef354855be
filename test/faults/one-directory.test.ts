// A call that takes several steps stays with the directory that it began in.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { expect, onTestFinished, test } from 'vitest';
import { despite, heldUp, release } from '../support/faults';
import { tree } from '../support/tree';

const { AT_FDCWD } = posix;

function workIn(directory) {
  const before = process.cwd();
  onTestFinished(() => process.chdir(before));
  process.chdir(directory);
}

test('a removal that is under way at a chdir leaves the other tree alone', async () => {
  const root = tree('a/build/f', 'b/build/f');
  workIn(`${root}/a`);
  await despite({ delay: { calls: ['unlinkat'], under: '/build', ms: 200_000 } }, async () => {
    const removal = promises.removeAt(AT_FDCWD, 'build', { recursive: true });
    await expect.poll(heldUp).toBe(1);
    process.chdir(`${root}/b`);
    release();
    await removal;
  });
  expect([fs.readdirSync(`${root}/a`), fs.readdirSync(`${root}/b/build`)]).toEqual([[], ['f']]);
});
