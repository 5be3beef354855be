// Reads, writes and copies on a file system that fails, refuses or does half of what it is asked.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { isPortable, isRoot } from '../support/environment';
import { despite, heldUp, meddling, release } from '../support/faults';
import {
  aclOf,
  hasNamelessFiles,
  keepsAttributes,
  modeOf,
  output,
  permissionsOf,
  read,
  setPermissions,
} from '../support/files';
import { ENTRY_POINTS } from '../support/forest';
import { asOrdinaryUser, block, openFiles, outcomeOf } from '../support/process';
import { tree } from '../support/tree';

const atomic = { atomic: true };
const BYTES = randomBytes(1_200_000);
const contents = (root) =>
  fs.readdirSync(root).map((name) => `${name} = ${read(`${root}/${name}`)}`);
const refusing = (code, ...calls) => ({ calls, code });
const NO_KERNEL_COPY = refusing('ENOSYS', 'copy_file_range', 'sendfile');

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test.each([
    ['short reads and writes', { shortTransfers: true, fail: NO_KERNEL_COPY }],
    ['a copy_file_range that copies nothing', { emptyCopies: true }],
    [
      'a copy_file_range that stays within one file system',
      { fail: refusing('EXDEV', 'copy_file_range') },
    ],
  ])('%s lose nothing', async (_, plan) => {
    const root = tree();
    const back = await despite(plan, async () => {
      await api.writeFileAt(root, 'f', BYTES);
      await api.copyFileAt(root, 'f', root, 'g');
      return await api.readFileAt(root, 'g');
    });
    expect(back.equals(BYTES)).toBe(true);
  });

  test.each([
    ['write', 'ENOSPC'],
    ['fsync', 'EIO'],
    ['close', 'EIO'],
  ])('a %s that says %s fails the write', async (syscall, code) => {
    const root = tree('f = old');
    for (const options of [atomic, { flush: true }]) {
      expect(contents(root)).toEqual(['f = old']);
      const { error } = await meddling({ fail: refusing(code, syscall) }, () =>
        api.writeFileAt(root, 'f', 'new', options),
      );
      expect(error).toMatchObject({ code, syscall, path: 'f' });
    }
  });

  test.each(['write', 'close'])(
    'after a failed %s, a copy removes only a file that it made',
    async (call) => {
      const root = tree('f = text', 'old', 'dangling -> new');
      const fail = [NO_KERNEL_COPY, refusing('EIO', call)];
      for (const name of ['new', 'dangling', 'old']) {
        const { error } = await meddling({ fail }, () => api.copyFileAt(root, 'f', root, name));
        expect([error.code, fs.readdirSync(root)]).toEqual(['EIO', ['dangling', 'f', 'old']]);
      }
    },
  );

  describe.each([false, true])('noTmpfile: %s', (noTmpfile) => {
    test.each([
      ['w', ['f = old']],
      ['wx', []],
    ])(
      'whichever call of an atomic %s fails, there is one whole file and no other',
      async (flag, before) => {
        let failures = 0;
        for (let nth = 1, reached = true; reached; nth++) {
          const root = tree(...before);
          if (isRoot && flag === 'w') setPermissions(`${root}/f`, '640 1000:2000');
          const plan = { noTmpfile, fail: { code: 'EIO', from: nth, to: nth } };
          const { error, calls, injected } = await meddling(plan, () =>
            api.writeFileAt(root, 'f', 'new', { atomic: true, flag }),
          );
          // Only the unlink of the hidden name, and syncs, come after the change.
          const lastLink = isPortable ? ['linkat'] : [];
          const isInPlace = ['renameat', 'renameat2', ...lastLink].some((one) =>
            calls.includes(one),
          );
          const isLate = error?.syscall === 'unlink' || (error?.syscall === 'fsync' && isInPlace);
          expect(contents(root), `call ${nth}`).toEqual(error && !isLate ? before : ['f = new']);
          if (error) failures++;
          reached = injected > 0;
        }
        expect(failures).toBeGreaterThan(6);
      },
    );

    test('the content is synced before it has its name, and the directory after', async () => {
      const root = tree('f = old');
      const { calls } = await meddling({ noTmpfile }, () =>
        api.writeFileAt(root, 'f', 'new', atomic),
      );
      const steps = calls.filter((call) => /^(write|fsync|linkat|renameat)$/.test(call));
      // The first link only tries whether one can be made.
      expect(steps.join(' ')).toBe(
        noTmpfile || !hasNamelessFiles()
          ? 'write fsync renameat fsync'
          : 'linkat write fsync linkat fsync renameat fsync',
      );
    });

    test.each([
      ['w', ['f = old']],
      ['w', []],
      ['wx', []],
    ])('with durable: false, %s over %j makes no sync', async (flag, before) => {
      const root = tree(...before);
      if (before.length > 0) fs.chmodSync(`${root}/f`, 0o604);
      const write = (options) =>
        meddling({ noTmpfile }, () => api.writeFileAt(root, 'f', 'new', { ...atomic, ...options }));
      expect((await write({ flag, durable: false })).calls).not.toContain('fsync');
      expect([contents(root), modeOf(`${root}/f`) === 0o604]).toEqual([
        ['f = new'],
        before.length > 0,
      ]);
      expect((await write({ flush: false })).calls).toContain('fsync');
    });
  });
});

const replace = (root, plan, options) =>
  outcomeOf(() =>
    despite(plan, () => posix.writeFileAt(root, 'f', 'new', { ...atomic, ...options })),
  );

test('a directory that cannot be synced is no failure', async () => {
  const root = tree();
  const plan = { noTmpfile: true, fail: { ...refusing('EINVAL', 'fsync'), from: 2 } };
  expect([await replace(root, plan), contents(root)]).toEqual([undefined, ['f = new']]);
});

test('where a rename cannot decline to replace, wx links', async () => {
  const root = tree();
  const plan = { fail: refusing('EINVAL', 'renameat2') };
  expect([await replace(root, plan, { flag: 'wx' }), contents(root)]).toEqual([
    undefined,
    ['f = new'],
  ]);
});

test('an ACL that cannot be read is an error, unless the file system has fixed permissions', async ({
  skip,
}) => {
  skip(!keepsAttributes());
  for (const mode of [0o600, 0o644]) {
    const root = tree('f = old');
    fs.chmodSync(`${root}/f`, mode);
    const fail = refusing('EIO', 'getxattr', 'listxattr');
    for (const plan of [{ fail }, { fail: [fail, refusing('EPERM', 'fchmod')] }]) {
      expect([await replace(root, plan), contents(root)]).toEqual(['EIO', ['f = old']]);
    }
  }
});

test('where links are refused, wx renames; with neither, it is ENOTSUP', async () => {
  const root = tree();
  const noLinks = refusing('EPERM', 'linkat');
  const neither = { fail: [noLinks, refusing('EINVAL', 'renameat2')] };
  expect([await replace(root, neither, { flag: 'wx' }), contents(root)]).toEqual(['ENOTSUP', []]);
  await replace(root, { fail: noLinks }, { flag: 'wx' });
  expect(contents(root)).toEqual(isPortable ? [] : ['f = new']);
});

test.for([
  ['there is no /proc', { noProc: true }, 2],
  ['links are refused', { fail: refusing('EPERM', 'linkat') }, 2],
  ['only the real link is refused', { fail: { ...refusing('EACCES', 'linkat'), from: 2 } }, 1],
])('a stream is not lost where %s', async ([, plan, listed], { skip }) => {
  skip(!hasNamelessFiles());
  const root = tree('f = old');
  function* chunks() {
    yield 'listed ';
    yield `${fs.readdirSync(root).length}`;
  }
  await despite(plan, () => promises.writeFileAt(root, 'f', chunks(), atomic));
  expect(contents(root)).toEqual([`f = listed ${listed}`]);
});

test.each([
  [0o644, 0o644],
  [0o640, 0o600],
  [0o400, 0o400],
])('where chmod and chown are refused, mode %i becomes %i', async (before, after) => {
  const root = tree('f = old');
  fs.chmodSync(`${root}/f`, before);
  await replace(root, { fail: refusing('EPERM', 'fchmod', 'fchown') });
  expect([contents(root), modeOf(`${root}/f`)]).toEqual([['f = new'], after]);
});

test.for([
  ['u:1234:rw', 'user::rw-,group::r--,other::r--'],
  ['u:1234:-', 'user::rw-,group::---,other::---'],
])('an ACL with %s that cannot be set lets nobody in', async ([entry, after], { skip }) => {
  skip(!keepsAttributes());
  const root = tree('f = old');
  fs.chmodSync(`${root}/f`, 0o664);
  output('setfacl', '-m', entry, `${root}/f`);
  await replace(root, { fail: refusing('ENOTSUP', 'setxattr') });
  expect([contents(root), aclOf(`${root}/f`)]).toEqual([['f = new'], after]);
});

test('the ACL is kept without /proc too', async ({ skip }) => {
  skip(!keepsAttributes());
  const root = tree('f = old');
  output('setfacl', '-m', 'u:1234:rw', `${root}/f`);
  const before = [permissionsOf(`${root}/f`), aclOf(`${root}/f`)];
  await replace(root, { noProc: true });
  expect([read(`${root}/f`), permissionsOf(`${root}/f`), aclOf(`${root}/f`)]).toEqual([
    'new',
    ...before,
  ]);
});

/** Aborts while the work is held up in one of the `calls`, and gives its outcome. */
function abortedIn(calls, root, start) {
  return despite({ delay: { calls, under: root, ms: 200_000 } }, async () => {
    const controller = new AbortController();
    const outcome = outcomeOf(() => start(controller.signal));
    await expect.poll(heldUp).toBe(1);
    controller.abort();
    release();
    return await outcome;
  });
}

test('an aborted copy has removed its new file by the time that it rejects', async () => {
  const root = tree('f = text');
  const copy = (signal) => promises.copyFileAt(root, 'f', root, 'new', { signal });
  expect(await abortedIn(['copy_file_range', 'read'], root, copy)).toBe('ABORT_ERR');
  expect(contents(root)).toEqual(['f = text']);
});

test.each([
  ['fsync', 'ABORT_ERR', 'f = old'],
  ['renameat', undefined, 'f = new'],
])('an atomic write that is aborted in %s tells the truth', async (call, outcome, after) => {
  const root = tree('f = old');
  const write = (signal) => promises.writeFileAt(root, 'f', 'new', { ...atomic, signal });
  const fds = openFiles();
  expect(await abortedIn([call], root, write)).toBe(outcome);
  await expect.poll(() => [contents(root), openFiles()]).toEqual([[after], fds]);
});

test.each([false, true])('a chmod during a sync is kept (noTmpfile: %s)', async (noTmpfile) => {
  const root = tree('f = old');
  const plan = { noTmpfile, delay: { calls: ['fsync'], under: root, ms: 200_000 } };
  await despite(plan, async () => {
    const writing = promises.writeFileAt(root, 'f', 'new', atomic);
    await expect.poll(heldUp).toBe(1);
    fs.chmodSync(`${root}/f`, 0o600);
    release();
    await writing;
  });
  expect([contents(root), modeOf(`${root}/f`)]).toEqual([['f = new'], 0o600]);
});

test('if the rename fails and the old file has gone, the error names the new one', async () => {
  const root = tree('d/f = old');
  const delay = { calls: ['renameat'], under: root, ms: 200_000 };
  const { error } = await meddling({ delay, fail: refusing('EACCES', 'renameat') }, async () => {
    const writing = promises.writeFileAt(root, 'd/f', 'new', atomic);
    await expect.poll(heldUp).toBe(1);
    fs.unlinkSync(`${root}/d/f`);
    release();
    await writing;
  });
  expect(error).toMatchObject({ code: 'EACCES', syscall: 'rename', dest: 'd/f' });
  expect(error.message).toContain(`'${error.path}' -> 'd/f' (the old file may have gone`);
  expect(read(`${root}/${error.path}`)).toBe('new');
});

test('a copy onto a file that was there rejects at once, and opens nothing up', async () => {
  const root = tree('f = public', 'to = a secret that is longer');
  fs.chmodSync(`${root}/to`, 0o600);
  const [fds, controller] = [openFiles(), new AbortController()];
  const delay = { calls: ['copy_file_range', 'read'], under: root, ms: 200_000 };
  await despite({ delay }, async () => {
    const { signal } = controller;
    const outcome = outcomeOf(() => promises.copyFileAt(root, 'f', root, 'to', { signal }));
    await expect.poll(heldUp).toBe(1);
    controller.abort();
    expect([await outcome, heldUp()]).toEqual(['ABORT_ERR', 1]);
  });
  await expect.poll(openFiles).toBe(fds);
  expect(modeOf(`${root}/to`)).toBe(0o600);
});

test.each([
  [0o644, 0o600, 0o600],
  [0o600, 0o644, 0o600],
  [0o604, 0o640, 0o600],
])('a failed copy of mode %i onto mode %i leaves %i', async (from, to, after) => {
  const root = tree('f = text', 'to = old and longer');
  fs.chmodSync(`${root}/f`, from);
  fs.chmodSync(`${root}/to`, to);
  const fail = refusing('EIO', 'ftruncate');
  const { error } = await meddling({ fail }, () => posix.copyFileAt(root, 'f', root, 'to'));
  expect([error.code, modeOf(`${root}/to`)]).toEqual(['EIO', after]);
});

test.each([
  ['ENOSPC', 'write'],
  ['EDQUOT', 'close'],
])('a copy of a read-only file that fails with %s in %s can be repeated', (code, call) =>
  asOrdinaryUser(async () => {
    using dir = posix.opendir(tree('f = text', 'to = old'));
    posix.chmodAt(dir, 'f', 0o444);
    const copy = () => posix.copyFileAt(dir, 'f', dir, 'to');
    const { error } = await meddling({ fail: [NO_KERNEL_COPY, refusing(code, call)] }, copy);
    expect(error.code).toBe(code);
    copy();
    expect([posix.readFileAt(dir, 'to', 'utf8'), posix.statAt(dir, 'to').mode]).toEqual([
      'text',
      0o100444,
    ]);
  })(),
);

test('a copy that may not take the owner’s right to write away changes nothing', async () => {
  const root = tree('f = text', 'to = old');
  fs.chmodSync(`${root}/f`, 0o444);
  const { error } = await meddling({ fail: refusing('EPERM', 'fchmod') }, () =>
    posix.copyFileAt(root, 'f', root, 'to'),
  );
  expect([error.code, read(`${root}/to`)]).toEqual(['EPERM', 'old']);
});

const LONG = 'x'.repeat(100_000);

test.each([
  ['other content', 'other', ['ftruncate']],
  ['content that differs only at its end', `${LONG}.old`, ['ftruncate']],
  ['the start of the same', LONG, ['unlinkat', 'ftruncate']],
  ['the same and more', `${LONG}.new and more`, ['unlinkat', 'ftruncate']],
  ['the same', `${LONG}.new`, []],
])('where a write needs an empty file, a copy onto %s succeeds', async (_, old, steps) => {
  const root = tree(`f = ${LONG}.new`, `to = ${old}`);
  fs.chmodSync(`${root}/f`, 0o754);
  const fail = [NO_KERNEL_COPY, { ...refusing('EPERM', 'write'), to: 1 }];
  const { error, calls } = await meddling({ fail }, () => posix.copyFileAt(root, 'f', root, 'to'));
  const isCopy = read(`${root}/to`) === `${LONG}.new`;
  expect([error, isCopy, modeOf(`${root}/to`)]).toEqual([undefined, true, 0o754]);
  // The unlink is that of the source's private copy.
  expect(calls.filter((call) => ['unlinkat', 'ftruncate'].includes(call))).toEqual(steps);
});

test.each(['w', 'wx'])(
  'where nothing may be renamed or removed, %s still makes a new file',
  async (flag) => {
    const root = tree();
    const plan = { fail: refusing('EACCES', 'renameat', 'renameat2', 'unlinkat') };
    expect([await replace(root, plan, { flag }), read(`${root}/f`)]).toEqual([undefined, 'new']);
    expect(await replace(root, plan, { flag })).toBe(flag === 'w' ? 'EACCES' : 'EEXIST');
  },
);

test('in a directory that cannot be synced, the file is synced after its rename', ({ skip }) => {
  skip(!hasNamelessFiles());
  return asOrdinaryUser(async () => {
    const root = tree();
    fs.chmodSync(root, 0o300);
    const { calls } = await meddling({}, () => posix.writeFileAt(root, 'f', 'new', atomic));
    expect(calls.filter((call) => /fsync|rename/.test(call)).slice(-2)).toEqual([
      'renameat',
      'fsync',
    ]);
  })();
});

test('a file that grows or shrinks while it is read is what the reads found', async () => {
  const root = tree();
  for (const size of [2 ** 20 + 5, 3 * 2 ** 20]) {
    fs.writeFileSync(`${root}/f`, Buffer.alloc(2 * 2 ** 20, 1));
    const reading = promises.readFileAt(root, 'f');
    // The second piece is not asked for until the event loop turns.
    block(100);
    fs.truncateSync(`${root}/f`, size);
    const back = await reading;
    expect(back.equals(fs.readFileSync(`${root}/f`))).toBe(true);
  }
});
