// An atomic write leaves what a write in place would have left, and never lets more people in.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import fc from 'fast-check';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isGVisor, isLinux, isPortable, isRoot, scaled } from '../support/environment';
import {
  aclOf,
  asUser,
  hasNamelessFiles,
  keepsAttributes,
  modeOf,
  output,
  permissionsOf,
  read,
  setPermissions,
} from '../support/files';
import { ENTRY_POINTS } from '../support/forest';
import { snapshot } from '../support/operations';
import { asOrdinaryUser, attempt, inChild, inWorker, outcomeOf } from '../support/process';
import { numbered, tree, treeOnDisk } from '../support/tree';

const atomic = { atomic: true };

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test('atomic keeps the mode unless one is given, and takes the longest name', async () => {
    const name = 'n'.repeat(255);
    const root = tree(`d/${name} = old`);
    fs.chmodSync(`${root}/d/${name}`, 0o4777);
    await api.writeFileAt(root, `d/${name}`, 'new', atomic);
    expect([read(`${root}/d/${name}`), modeOf(`${root}/d/${name}`)]).toEqual(['new', 0o4777]);
    await api.writeFileAt(root, `d/${name}`, 'new', { atomic: true, mode: 0o600 });
    expect([fs.readdirSync(`${root}/d`), modeOf(`${root}/d/${name}`)]).toEqual([[name], 0o600]);
  });

  test('atomic refuses what is no place for a file, and leaves no litter', async () => {
    const root = tree('f = old', 'd/');
    const before = snapshot(root);
    const write = (path, flag) =>
      outcomeOf(() => api.writeFileAt(root, path, 'x', { atomic: true, flag }));
    for (const path of ['d', 'd/', 'd/..', '.']) expect(await write(path), path).toBe('EISDIR');
    expect([await write(''), await write('no/f'), await write('f', 'wx')]).toEqual([
      'ENOENT',
      'ENOENT',
      'EEXIST',
    ]);
    expect(snapshot(root)).toEqual(before);
    await write('d/new', 'wx');
    expect(fs.readdirSync(`${root}/d`)).toEqual(['new']);
  });

  test('durable needs atomic, and cannot be false with flush', async () => {
    const root = tree('f = old');
    const write = (options) => outcomeOf(() => api.writeFileAt(root, 'f', 'new', options));
    for (const options of [
      { durable: false },
      { durable: true },
      { ...atomic, durable: false, flush: true },
    ]) {
      expect(await write(options), JSON.stringify(options)).toBe('ERR_INVALID_ARG_VALUE');
    }
    expect([await write({ ...atomic, durable: 0 }), read(`${root}/f`)]).toEqual([
      'ERR_INVALID_ARG_TYPE',
      'old',
    ]);
    await write({ ...atomic, durable: true, flush: true });
    expect(read(`${root}/f`)).toBe('new');
  });

  test('atomic leaves a device in place', async ({ skip }) => {
    const root = tree();
    const { mode, rdev } = fs.statSync('/dev/null');
    const made = await outcomeOf(() => api.mknodAt(root, 'null', mode, BigInt(rdev)));
    skip(made !== undefined, 'this needs the right to make devices');
    expect(await outcomeOf(() => api.writeFileAt(root, 'null', 'x', atomic))).toBe('ENOTSUP');
    expect(fs.lstatSync(`${root}/null`).rdev).toBe(rdev);
  });

  test('atomic refuses a path of more than a megabyte', async () => {
    const path = `${'./'.repeat(2 ** 19)}f`;
    expect(await outcomeOf(() => api.writeFileAt(tree(), path, 'x', atomic))).toBe('ENAMETOOLONG');
  });

  test.runIf(isLinux)(
    'atomic needs no read permission on the directory',
    asOrdinaryUser(async () => {
      const root = tree('drop/');
      fs.chmodSync(`${root}/drop`, 0o300);
      await api.writeFileAt(root, 'drop/f', 'new', atomic);
      expect(read(`${root}/drop/f`)).toBe('new');
    }),
  );
});

test.each(['posix', 'promises'])(
  '%s: an atomic write that runs out of room leaves the old file',
  (entry) => {
    const root = tree('f = old');
    const write = async (modules, { root, entry }) => {
      process.on('SIGXFSZ', () => {});
      try {
        await modules[entry].writeFileAt(root, 'f', Buffer.alloc(100_000), { atomic: true });
      } catch (error) {
        return [error.code, error.path];
      }
    };
    const via = ['sh', '-c', 'ulimit -f 8 && exec "$@"', 'sh'];
    // Under `npm run coverage`, this child has no room for its counts either.
    const env = { GCOV_PREFIX: '/dev/null', NODE_V8_COVERAGE: '' };
    expect(inChild(write, { root, entry }, { via, env })).toEqual(['EFBIG', 'f']);
    expect([fs.readdirSync(root), read(`${root}/f`)]).toEqual([['f'], 'old']);
  },
);

// libfuse replaces a file that is open in two steps, whoever asks.
test.skipIf(process.env.TEST_SYSTEM === 'FUSE')(
  'a reader sees the old content or the new',
  async () => {
    const root = tree(`f = ${'a'.repeat(100_000)}`);
    const { result } = inWorker(({ posix }, root) => {
      for (let i = 0; i < 60; i++)
        posix.writeFileAt(root, 'f', 'ab'[i % 2].repeat(100_000), { atomic: true });
    }, root);
    let writing = true;
    result.finally(() => (writing = false));
    while (writing)
      expect(await promises.readFileAt(root, 'f', 'utf8')).toMatch(/^(a{100000}|b{100000})$/);
    await result;
  },
);

test('overlapping writes are never mixed, and the last to finish wins', async () => {
  const root = tree('f = old');
  async function* slowly() {
    yield 'first ';
    await promises.writeFileAt(root, 'f', 'second', atomic);
    yield 'but last';
  }
  await promises.writeFileAt(root, 'f', slowly(), atomic);
  expect([fs.readdirSync(root), read(`${root}/f`)]).toEqual([['f'], 'first but last']);
});

test('a chmod during the write is kept, and a name that is taken meanwhile stops wx', async () => {
  const root = tree('f = old');
  function* meanwhile(action) {
    yield 'new';
    action();
  }
  const close = () => fs.chmodSync(`${root}/f`, 0o600);
  await promises.writeFileAt(root, 'f', meanwhile(close), atomic);
  expect(modeOf(`${root}/f`)).toBe(0o600);
  const take = () => fs.writeFileSync(`${root}/g`, 'theirs');
  const create = () => promises.writeFileAt(root, 'g', meanwhile(take), { ...atomic, flag: 'wx' });
  expect([await outcomeOf(create), read(`${root}/g`)]).toEqual(['EEXIST', 'theirs']);
});

test.for(['exit', 'SIGTERM', 'SIGKILL'])('%s in the middle leaves the old file', (end) => {
  const root = tree('f = old');
  const die = ({ promises, fs }, { root, end }) => {
    function* chunks() {
      yield 'half';
      console.error(`listed ${fs.readdirSync(root).length}`);
      if (end === 'exit') process.exit(3);
      for (process.kill(process.pid, end); ; );
    }
    return promises.writeFileAt(root, 'f', chunks(), { atomic: true });
  };
  const names = hasNamelessFiles() ? ['f'] : [expect.stringMatching(/^\.\w{16}\.tmp$/), 'f'];
  expect(() => inChild(die, { root, end })).toThrow(`listed ${names.length}`);
  expect([fs.readdirSync(root), read(`${root}/f`)]).toEqual([names, 'old']);
});

test('a worker that is terminated in the middle leaves nothing', async () => {
  const root = tree('f = old');
  const { worker, result } = inWorker(({ promises }, root) => {
    return new Promise((halfway) => {
      async function* chunks() {
        yield 'half';
        halfway();
        await new Promise((resolve) => setTimeout(resolve, 100_000));
      }
      promises.writeFileAt(root, 'f', chunks(), { atomic: true });
    });
  }, root);
  await result;
  await worker.terminate();
  await expect.poll(() => fs.readdirSync(root)).toEqual(['f']);
});

test('a watcher hears of a new name as MOVED_TO', async ({ skip }) => {
  skip(Boolean(spawnSync('inotifywait', ['--help']).error), 'this needs the package inotify-tools');
  const root = tree();
  const events = ['-e', 'close_write', '-e', 'moved_to'];
  const watcher = spawn('inotifywait', ['--monitor', ...events, '--format', '%e %f', root]);
  onTestFinished(() => watcher.kill());
  let [heard, said] = ['', ''];
  watcher.stdout.on('data', (text) => (heard += text));
  watcher.stderr.on('data', (text) => (said += text));
  await expect.poll(() => said).toContain('established');

  posix.writeFileAt(root, 'durable', 'new', atomic);
  posix.writeFileAt(root, 'fast', 'new', { ...atomic, durable: false });
  posix.writeFileAt(root, 'exclusive', 'new', { ...atomic, flag: 'wx' });
  const hasNoReplace =
    attempt(() => posix.renameAt(root, 'fast', root, 'last', { noReplace: true })) === undefined;
  const expected = ['durable', 'fast', ...(hasNoReplace ? ['exclusive', 'last'] : [])];
  await expect.poll(() => heard.match(/(?<=MOVED_TO ).*/g)).toEqual(expected);
});

test('a new file can be written in a directory that is append-only', ({ skip }) => {
  const root = treeOnDisk();
  skip(!hasNamelessFiles() || spawnSync('chattr', ['+a', root]).status !== 0, 'this needs chattr');
  try {
    posix.writeFileAt(root, 'f', 'new', atomic);
    posix.writeFileAt(root, 'g', 'new', { ...atomic, flag: 'wx', durable: false });
    expect([fs.readdirSync(root), read(`${root}/f`)]).toEqual([['f', 'g'], 'new']);
  } finally {
    output('chattr', '-a', root);
  }
});

test('it needs no crypto global', () => {
  const write = ({ posix }, root) => {
    Object.defineProperty(globalThis, 'crypto', { value: undefined });
    posix.writeFileAt(root, 'f', 'new', { atomic: true });
    return posix.readFileAt(root, 'f', 'utf8');
  };
  expect(inChild(write, tree('f = old'))).toBe('new');
});

describe.runIf(isRoot)('among several users', () => {
  /** A file `f` in a directory that all may write. */
  function shared(permissions, directory = '777 0:0') {
    const root = tree('f = old');
    setPermissions(root, directory);
    setPermissions(`${root}/f`, permissions);
    return { root, file: `${root}/f` };
  }
  const replaceAs = (user, root) => asUser(user, () => posix.writeFileAt(root, 'f', 'new', atomic));

  test.each([
    ['640 1000:2000', [1000, 100, 2000], '777 0:0', '640 1000:2000'],
    ['660 65534:65534', [0, 0], '777 0:0', '660 65534:65534'],
    ['6755 1000:2000', [0, 0], '777 0:0', '6755 1000:2000'],
    ['2755 0:0', [0, 0], '2777 0:2000', '2755 0:0'],
    ['2750 1000:2000', [1000, 100], '2777 0:100', '700 1000:100'],
    ['6775 1001:2000', [1000, 100, 2000], '777 0:0', '2775 1000:2000'],
    ['664 1001:2000', [1000, 100], '2777 0:100', '644 1000:100'],
    ['604 1000:2000', [1000, 100], '2777 0:100', '600 1000:100'],
  ])('%s, replaced by %j in a directory of %s, is %s', async (before, user, directory, after) => {
    const { root, file } = shared(before, directory);
    await replaceAs(user, root);
    expect([read(file), permissionsOf(file)]).toEqual(['new', after]);
  });

  test('with a mode, nothing is taken from the old file', () => {
    const { root, file } = shared('640 1000:2000');
    posix.writeFileAt(root, 'f', 'new', { ...atomic, mode: 0o600 });
    expect(permissionsOf(file)).toBe('600 0:0');
  });

  test.for([[[1000, 100]], [[0, 0]]])(
    'the ACL and the attributes are kept by %j',
    async ([user], { skip }) => {
      skip(!keepsAttributes());
      const { root, file } = shared('400 1000:100');
      output('setfacl', '-m', 'u:1234:r', file);
      output('setfattr', '-n', 'user.colour', '-v', '0x00ff', file);
      const describeFile = () => [
        permissionsOf(file),
        aclOf(file),
        output('getfattr', '-d', '--absolute-names', file),
      ];
      const before = describeFile();
      await replaceAs(user, root);
      expect([read(file), describeFile()]).toEqual(['new', before]);
    },
  );

  test('neither file capabilities nor the directory’s ACL come along', ({ skip }) => {
    skip(!keepsAttributes());
    const { root, file } = shared('750 0:0');
    output('setfacl', '-d', '-m', 'u:1234:rwx', root);
    output(
      'setfattr',
      '-n',
      'security.capability',
      '-v',
      `0x0100000200200000${'00'.repeat(12)}`,
      file,
    );
    posix.writeFileAt(root, 'f', 'new', atomic);
    expect(output('getfattr', '-d', '-m', '-', '--absolute-names', file)).toBe('');
    expect(aclOf(file)).toBe('user::rwx,group::r-x,other::---');
  });

  test('an attribute that fills its block is kept under a default ACL', ({ skip }) => {
    skip(!keepsAttributes());
    const { root, file } = shared('640 0:0');
    const value = 'x'.repeat(4000);
    output('setfattr', '-n', 'user.big', '-v', value, file);
    output('setfacl', '-d', '-m', numbered(20, 'u:12').join(':r,').concat(':r'), root);
    posix.writeFileAt(root, 'f', 'new', atomic);
    expect(output('getfattr', '--absolute-names', '--only-values', '-n', 'user.big', file)).toBe(
      value,
    );
  });

  test.skipIf(isPortable || isGVisor)(
    'in a user namespace, an unmapped owner and group are not taken for nobody’s',
    async ({ skip }) => {
      const { root, file } = shared('660 1000:2000');
      // It waits in its namespace until root and nobody have been mapped.
      const holder = spawn('unshare', ['--user', 'sh', '-c', 'echo; read _']);
      onTestFinished(() => holder.kill());
      await Promise.race([once(holder.stdout, 'data'), once(holder, 'close')]).catch(() => {});
      const map = (kind) =>
        fs.writeFileSync(`/proc/${holder.pid}/${kind}_map`, '0 0 1\n65534 65534 1');
      skip(attempt(() => ['uid', 'gid'].forEach(map)) !== undefined, 'this needs user namespaces');
      const write = ({ posix }, root) => posix.writeFileAt(root, 'f', 'new', { atomic: true });
      inChild(write, root, { via: ['nsenter', '--user', '--target', `${holder.pid}`] });
      expect([read(file), permissionsOf(file)]).toEqual(['new', '600 0:0']);
    },
  );

  test('nobody who could not read or write the file can do so afterwards', async () => {
    const [UIDS, GIDS] = [
      [1000, 1001, 1002],
      [2000, 2001, 2002],
    ];
    const memberships = [[2000], [2001], [2002], [2000, 2001], [2001, 2002], [3000]];
    const people = [...UIDS, 1003].flatMap((uid) => memberships.map((groups) => [uid, ...groups]));
    const [uid, gid] = [UIDS, GIDS].map((ids) => fc.constantFrom(...ids));
    const entry = fc.tuple(
      fc.oneof(
        uid.map((id) => `u:${id}`),
        gid.map((id) => `g:${id}`),
        fc.constant('m:'),
      ),
      fc.nat(7),
    );
    const acl = fc
      .array(entry, { maxLength: keepsAttributes() ? 3 : 0 })
      .map((entries) => entries.map((one) => one.join(':')).join());
    const cases = fc.record({
      uid,
      gid,
      mode: fc.nat(0o777),
      acl,
      inherited: acl,
      writer: fc.constantFrom([0, 0], ...people),
    });

    const neverOpensUp = async ({ uid, gid, mode, acl, inherited, writer }) => {
      const { root, file } = shared(`${mode.toString(8)} ${uid}:${gid}`);
      if (acl) output('setfacl', '-m', acl, file);
      if (inherited) output('setfacl', '-d', '-m', inherited, root);
      const rights = async () => {
        const found = [];
        // The writer may become the owner of what it wrote.
        for (const person of people.filter(([id]) => id !== writer[0] || id === uid)) {
          const opens = (flags) =>
            attempt(() => fs.closeSync(fs.openSync(file, flags))) === undefined;
          const flags = await asUser(person, () =>
            [fs.constants.O_RDONLY, fs.constants.O_WRONLY].filter(opens),
          );
          found.push(...flags.map((flag) => `${person} ${flag}`));
        }
        return found;
      };
      const before = await rights();
      await replaceAs(writer, root);
      const after = await rights();
      expect(after.filter((right) => !before.includes(right))).toEqual([]);
      if (writer[0] === 0) expect(after).toEqual(before);
    };
    await fc.assert(fc.asyncProperty(cases, neverOpensUp), {
      seed: 7,
      numRuns: isGVisor ? 15 : scaled(100), // where a change of user is slow
    });
  });
});
