// What other systems do differently, imitated.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isPortable } from '../support/environment';
import { despite, meddling } from '../support/faults';
import { ENTRY_POINTS } from '../support/forest';
import { outcomeOf } from '../support/process';
import { bigDirectory, namesOf, nest, tree } from '../support/tree';

describe.runIf(isPortable)('with the telldir of macOS', () => {
  const plan = { applePositions: true };

  test('a Dir asks for one position a batch', async () => {
    const root = bigDirectory(5000);
    const { value, calls } = await meddling(plan, () => {
      using dir = posix.opendir(root);
      return [...dir].length;
    });
    expect([value, calls.filter((call) => call === 'telldir').length]).toEqual([5000, 5]);
  });

  test.each([false, true])('seek goes to the entry that tell named (after rewind: %s)', (rewinds) =>
    despite(plan, () => {
      using dir = posix.opendir(bigDirectory(2500));
      const seen = Array.from({ length: 2501 }, () => [dir.tell(), dir.read()?.name]);
      for (const index of [2400, 0, 1, 1021, 1022, 1023, 1024, 700, 2500]) {
        if (rewinds) dir.rewind();
        dir.read();
        dir.seek(seen[index][0]);
        expect(namesOf(dir)).toEqual(seen.slice(index, -1).map(([, name]) => name));
      }
    }),
  );
});

describe.runIf(isPortable).each(ENTRY_POINTS)('with the lookups of macOS, %s', (_, api) => {
  // One path is just within the limit until its link is expanded, and the other is beyond it.
  test.each([19, 30])('a path of %i long names below a link works', async (levels) => {
    const real = Array(3).fill('r'.repeat(250)).join('/');
    const root = tree(`${real}/`, `tmp -> ${real}`);
    const below = nest(`${root}/${real}`, levels, 'd'.repeat(200));
    const deep = `${root}/tmp/${below}`;
    const cwd = posix.AT_FDCWD;
    await despite({ appleLookups: true }, async () => {
      await api.mkdirAt(cwd, `${deep}/a/b`, { recursive: true });
      await api.writeFileAt(deep, 'a/f', 'text');
      await api.chmodAt(cwd, `${deep}/a/f`, 0o600);
      expect((await api.statAt(cwd, `${deep}/a/f`)).mode).toBe(0o100600);
      expect(await api.realpathAt(cwd, `${deep}/a/`)).toBe(`${root}/${real}/${below}/a`);
      expect(await api.walk(deep).toPaths()).toHaveLength(3);
      expect(await outcomeOf(() => api.statAt(cwd, `${deep}/${'x'.repeat(300)}`))).toBe(
        'ENAMETOOLONG',
      );
      await api.removeAt(cwd, `${deep}/a`, { recursive: true });
      expect(await api.readdir(deep)).toEqual([]);
    });
  });
});

test('with the fchmodat of musl and no /proc, a confined chmodAt changes the mode', async () => {
  const root = tree('f');
  using dir = posix.opendir(root, { beneath: true });
  const fail = [
    { calls: ['fchmodat2'], code: 'ENOSYS' },
    { calls: ['fchmodat'], code: 'ENOENT' },
  ];
  await despite({ fail, noProc: true }, () => posix.chmodAt(dir, 'f', 0o640));
  expect(fs.statSync(`${root}/f`).mode).toBe(0o100640);
});
