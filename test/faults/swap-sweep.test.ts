// The worst moment for a race, found by trying every moment: a directory is exchanged with a link
// just before the first, second, … system call.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { meddling, NO_OPENAT2 } from '../support/faults';
import { OPERATIONS, SPARES, snapshot } from '../support/operations';
import { attempt } from '../support/process';
import { add, tree } from '../support/tree';

const SECRET = 'a secret of telling size';

async function sweep(fail, swapped, action) {
  const top = `${tree()}/top`;
  const jail = `${top}/jail`;
  add(top, [`outside/sub/f = ${SECRET}`, 'outside/sub/telltale', `f = ${SECRET}`]);
  const before = snapshot(top, jail);
  let at = 0;
  for (let reached = true; reached; ) {
    // The outside is checked to be unchanged, so only the jail has to be made anew.
    posix.removeAt(top, 'jail', { recursive: true, force: true });
    add(jail, ['d/sub/f = mine', 'd/sub/deep/', 'shallow/', ...SPARES]);
    add(jail, [`trap -> ${top}/outside`, `file-trap -> ${top}/outside/sub/f`]);
    using base = posix.opendir(jail, { beneath: true });
    const swap = { at: ++at, paths: swapped.map((path) => `${jail}/${path}`) };
    const { value, calls } = await meddling({ fail, swap }, () => action(base));
    expect(snapshot(top, jail), `swap before call ${at}`).toEqual(before);
    expect(JSON.stringify([value]), `swap before call ${at}`).not.toMatch(
      new RegExp(`telltale|${SECRET}|,${SECRET.length}\\]`),
    );
    const copy = attempt(() => fs.readFileSync(`${jail}/copied`, 'utf8'));
    expect(copy, `swap before call ${at}`).not.toBe(SECRET);
    reached = calls.length >= at;
  }
  expect(at).toBeGreaterThan(1);
}

describe.each([
  ['with openat2', []],
  ['without it', NO_OPENAT2],
])('%s', (_, fail) => {
  test.each(Object.entries(OPERATIONS))('%s is never led out', async (_, { ours }) => {
    await sweep(fail, ['d', 'trap'], (base) => ours(posix, base, 'd/sub/f'));
    await sweep(fail, ['d/sub/f', 'file-trap'], (base) => ours(posix, base, 'd/sub/f'));
    // Moved up, a directory has fewer levels above it than the path is about to climb.
    await sweep(fail, ['d/sub/deep', 'shallow'], (base) => ours(posix, base, 'd/sub/deep/../../f'));
  });

  test('nor is a walk that follows links', async () => {
    const names = (base) =>
      posix
        .walk(base, { follow: true, onError() {} })
        .toArray()
        .map((e) => e.name);
    await sweep(fail, ['d', 'trap'], names);
  });

  test('nor is one that starts below the base', async () => {
    const names = (base) => {
      posix.symlinkAt('../d', base, 'shallow/l');
      return posix.walkAt(base, 'shallow', { follow: true, onError() {} }).toPaths();
    };
    await sweep(fail, ['d', 'trap'], names);
  });

  test.each(['d', 'd/sub'])('nor is a recursive remove when %s is swapped', async (swapped) => {
    await sweep(fail, [swapped, 'trap'], (base) => posix.removeAt(base, 'd', { recursive: true }));
  });
});
