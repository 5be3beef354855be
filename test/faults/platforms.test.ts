// What other systems do differently, imitated.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isPortable } from '../support/environment';
import { despite, meddling } from '../support/faults';
import { read } from '../support/files';
import { ENTRY_POINTS } from '../support/forest';
import { asOrdinaryUser, outcomeOf, workIn } from '../support/process';
import { bigDirectory, namesOf, nest, numbered, tree } from '../support/tree';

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

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  const LOST_RACE = { calls: ['openat'], code: 'ENOENT' };

  // On macOS the loser of a race to create a file gets ENOENT, and it can lose again if the file has
  // been removed in between.
  test.each([1, 2])('a write that loses %i races to create its file succeeds', async (losses) => {
    const root = tree('f = old');
    using dir = posix.opendir(root);
    // A rule counts only the calls that those before it let pass, so these fail calls 1 and 3.
    const fail = numbered(losses).map((_, i) => ({ ...LOST_RACE, from: i + 1, to: i + 1 }));
    const { error, calls } = await meddling({ fail }, () =>
      api.writeFileAt(dir, 'f', '!', { flag: 'a' }),
    );
    expect([error, read(`${root}/f`)]).toEqual([undefined, 'old!']);
    expect(calls.filter((call) => call === 'openat')).toHaveLength(2 * losses + 1);
  });

  test('if the winner’s file has gone again, the loser makes its own, with its mode', async () => {
    using dir = posix.opendir(tree());
    await despite({ fail: { ...LOST_RACE, to: 1 } }, () =>
      api.writeFileAt(dir, 'f', 'new', { mode: 0o640 }),
    );
    expect(posix.statAt(dir, 'f')).toMatchObject({ size: 3, mode: 0o100640 });
  });

  test('a directory that is really missing costs one more call, and a link into one ends too', async () => {
    using dir = posix.opendir(tree('link -> missing/f'));
    const { error, calls } = await meddling({}, () => api.openAt(dir, 'missing/f', 'w'));
    expect([error.code, calls]).toEqual(['ENOENT', ['openat', 'openat']]);
    expect(await outcomeOf(() => api.openAt(dir, 'link', 'w'))).toBe('ENOENT');
  });

  test('where mkdir of a root is EISDIR, as before macOS 13, it is EEXIST', async () => {
    const root = tree();
    const outcomes = await despite({ fail: { calls: ['mkdirat'], code: 'EISDIR' } }, async () => [
      await outcomeOf(() => api.mkdirAt(posix.AT_FDCWD, root)),
      await outcomeOf(() => api.mkdirAt(posix.AT_FDCWD, root, { recursive: true })),
    ]);
    expect(outcomes).toEqual(['EEXIST', undefined]);
  });

  test('where a file gets its inode number at the first write, a failed copy removes it', async () => {
    const root = tree(`f = ${'x'.repeat(5000)}`);
    const fail = [
      { calls: ['copy_file_range', 'sendfile'], code: 'ENOSYS' },
      { calls: ['write'], code: 'ENOSPC', from: 2 },
    ];
    const { error } = await meddling({ fatInodes: true, shortTransfers: true, fail }, () =>
      api.copyFileAt(root, 'f', root, 'new'),
    );
    expect([error.code, fs.readdirSync(root)]).toEqual(['ENOSPC', ['f']]);
  });

  test.each(['write', 'close'])(
    'a copy whose %s fails spares a file that has taken its name',
    async (call) => {
      const fail = [
        { calls: ['copy_file_range', 'sendfile'], code: 'ENOSYS' },
        { calls: [call], code: 'EIO' },
      ];
      const copy = async (at) => {
        const root = tree('f = text', 'theirs = kept');
        using dir = posix.opendir(root);
        const swap = { at, paths: [`${root}/new`, `${root}/theirs`] };
        return {
          root,
          ...(await meddling({ fail, swap }, () => api.copyFileAt(dir, 'f', dir, 'new'))),
        };
      };
      const { calls } = await copy(0);
      const { root, error } = await copy(calls.indexOf(call) + 1);
      expect([error.code, read(`${root}/new`)]).toEqual(['EIO', 'kept']);
    },
  );

  describe('where a sandbox refuses with EPERM', () => {
    const sandboxed = (body) => asOrdinaryUser(() => despite({ sandboxErrors: true }, body));

    test(
      'an atomic write needs no read permission on the directory',
      sandboxed(async () => {
        const root = tree('drop/');
        fs.chmodSync(`${root}/drop`, 0o300);
        await api.writeFileAt(root, 'drop/f', 'new', { atomic: true });
        expect(read(`${root}/drop/f`)).toBe('new');
      }),
    );

    test(
      'diskUsage counts a root that it may not read',
      sandboxed(async () => {
        const root = tree();
        fs.chmodSync(root, 0);
        const codes = [];
        const usage = await api.diskUsage(root, { onError: (error) => codes.push(error.code) });
        expect([usage.directories, codes]).toEqual([1, ['EPERM']]);
      }),
    );

    test(
      'realpathAt resolves what it resolves after EACCES',
      sandboxed(async () => {
        const root = tree('shut/a/b/f', 'shut/a/sealed/', 'shut/a/link -> b');
        workIn(`${root}/shut/a`);
        using dir = posix.opendir('.');
        for (const name of ['sealed', '..']) fs.chmodSync(name, 0);
        const bases = isPortable ? [posix.AT_FDCWD, '.'] : [posix.AT_FDCWD, '.', dir];
        for (const base of bases) {
          expect(await api.realpathAt(base, 'sealed/../link/f')).toBe(`${root}/shut/a/b/f`);
        }
      }),
    );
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
