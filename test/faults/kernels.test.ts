// Kernels and file systems that are not like Linux on ext4, as the shim imitates them.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { compileLibrary } from '../../scripts/support/build.mjs';
import { isPortable, scaled, shimPath } from '../support/environment';
import { despite, meddling, NO_OPENAT2, READS } from '../support/faults';
import { below, ENTRY_POINTS, randomTree, survey } from '../support/forest';
import { mayMount, mounted } from '../support/mounts';
import { snapshot } from '../support/operations';
import { attempt, inChild } from '../support/process';
import { measuresAsDu, removesWhole, staysConfined, walksAsFind } from '../support/properties';
import { add, bigDirectory, nest, numbered, tree } from '../support/tree';

const FILTER = `${process.cwd()}/out/old_seccomp.so`;

describe.each(['changingInodes', 'sharedInodes'])('%s', (distortion) => {
  const plan = { [distortion]: true };

  test.each(ENTRY_POINTS)('a %s traversal of a random tree misses nothing', async (_, api) => {
    const root = randomTree(21);
    await despite(plan, async () => {
      await walksAsFind(api, root, { seed: 1, numRuns: scaled(20), inodes: false });
      await measuresAsDu(api, root, { seed: 1, numRuns: scaled(6) });
      await removesWhole(api, root, { maxOpen: 4 });
    });
  });

  test('a chain of one name, far deeper than maxOpen, is no loop', async () => {
    const root = tree();
    nest(root, 300, 'd', (level) => fs.mkdirSync(`s${level}`));
    await despite(plan, async () => {
      expect(posix.walk(root, { maxOpen: 4 }).toArray()).toHaveLength(600);
      expect(posix.diskUsage(root, { maxOpen: 4 }).directories).toBe(601);
      await removesWhole(posix, root, { maxOpen: 4 });
    });
  });

  test.each([false, true])('links are followed, and loops end (beneath: %s)', async (beneath) => {
    using dir = posix.opendir(tree('t/d/f', 'l -> t', ...(beneath ? [] : ['t/up -> ..'])), {
      beneath,
    });
    const codes = new Set();
    const options = { follow: true, onError: ({ code }) => codes.add(code) };
    const entries = await despite(plan, () => posix.walk(dir, options).toArray());
    expect(entries.map((entry) => entry.path)).toEqual(expect.arrayContaining(['l/d/f', 't/d/f']));
    expect([...codes]).toEqual(beneath ? [] : ['ELOOP']);
  });

  test('confined paths with .. resolve without openat2, and stay inside', async () => {
    using jail = posix.opendir(tree('a/b/c/', 'a/f = abc', 'l -> a/b/c/../..'), { beneath: true });
    const sizes = ['a/b/c/../../f', 'l/f', 'l/../..'].map(
      (path) => () => posix.statAt(jail, path).size,
    );
    const outcomes = await despite({ ...plan, fail: NO_OPENAT2 }, () => sizes.map(attempt));
    expect(outcomes).toEqual([3, 3, 'EXDEV']);
  });

  test('the .. of a confined directory is still not looked at', async () => {
    using jail = posix.opendir(tree(), { beneath: true });
    const options = { dots: true, stat: true, sort: 'name' };
    const [, above] = await despite(plan, () => posix.readdir(jail, options));
    expect([above.stat, above.error.code]).toEqual([undefined, 'EXDEV']);
  });

  test('realpathAt gives the right name or an error, never a neighbour’s', async () => {
    const root = tree(...numbered(9).map((name) => `${name}/`));
    using dir = posix.opendirAt(root, 'f4');
    const path = await despite({ ...plan, noProc: true }, () =>
      attempt(() => posix.realpathAt(dir, '.')),
    );
    expect([`${root}/f4`, 'ENOENT', 'ENOTSUP']).toContain(path);
  });
});

test('with shared inodes, a directory moved out does not take a removal along', async () => {
  for (let at = 1, reached = true; reached; at += 7) {
    const top = tree();
    add(top, ['outside/d/', 'outside/kept', 'victim/']);
    const deep = `${top}/victim/${nest(`${top}/victim`, 30, 'd')}`;
    const swap = { at, paths: [deep.slice(0, -'/d'.length * 8), `${top}/outside/d`] };
    const { calls } = await meddling({ sharedInodes: true, swap }, () =>
      posix.removeAt(top, 'victim', { recursive: true, maxOpen: 4, threads: 1 }),
    );
    expect(fs.readdirSync(`${top}/outside`).sort(), `swap at ${at}`).toEqual(['d', 'kept']);
    reached = calls.length >= at;
  }
});

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test('where d_type lies, stat decides the type, the filter and the descent', async () => {
    const root = tree('d/inner/f.c', 'g.c');
    await despite({ wrongTypes: true }, async () => {
      const files = await api.walk(root, { stat: true, types: [posix.DT_REG] }).toArray();
      expect(below(root, files).sort()).toEqual(['d/inner/f.c', 'g.c']);
      expect((await survey(api, root, { stat: true, match: '*.c' })).paths).toHaveLength(2);
      expect(await api.readdir(root, { stat: true, sort: 'name' })).toMatchObject([
        { type: posix.DT_DIR, rawType: posix.DT_REG },
        { type: posix.DT_REG, rawType: posix.DT_DIR },
      ]);
      expect(await api.diskUsage(root)).toMatchObject({ files: 2, directories: 3 });
      await removesWhole(api, root);
    });
  });

  test('ENOENT in the middle of a directory that is there is an error', async () => {
    const root = bigDirectory(3000);
    const fail = { calls: READS, code: 'ENOENT', from: 2 };
    for (const traverse of [() => api.walk(root).toArray(), () => api.diskUsage(root)]) {
      const { error } = await meddling({ fail }, traverse);
      expect(error).toMatchObject({ code: 'ENOENT', syscall: 'readdir', path: root });
    }
  });

  test.each(['ENOENT', 'ENOTDIR', 'ELOOP'])(
    '%s from opening a directory that is there is an error',
    async (code) => {
      const root = tree('d/f');
      const fail = { calls: ['openat'], code, from: 2 };
      const { errors } = await despite({ fail }, () => survey(api, root));
      expect(errors).toEqual([expect.stringMatching(/^(ENOENT|ENOTDIR|ELOOP) d$/)]);
    },
  );

  test('so is ENOENT from a name that is still listed', async () => {
    const root = tree('d/f');
    const plan = { unknownTypes: true, fail: { calls: ['fstatat'], code: 'ENOENT' } };
    expect((await despite(plan, () => survey(api, root))).errors).toEqual(['ENOENT d']);
    const { error } = await meddling(plan, () => api.diskUsage(root));
    expect(error).toMatchObject({ code: 'ENOENT', path: `${root}/d` });
  });

  test('force does not hide a directory that will not open', async () => {
    const root = tree('d/f');
    const before = snapshot(root);
    using base = posix.opendir(root);
    const { error } = await meddling({ fail: { calls: ['openat'], code: 'ENOENT' } }, () =>
      api.removeAt(base, 'd', { recursive: true, force: true }),
    );
    expect([error.code, snapshot(root)]).toEqual(['ENOTEMPTY', before]);
  });
});

test.each(['opendir', 'readdir', isPortable ? 'fstatat' : 'statx'])(
  'EINTR from %s without end is an error',
  async (call) => {
    const root = tree('f');
    const { value, error } = await meddling({ fail: { calls: [call], code: 'EINTR' } }, () =>
      posix.readdir(root, { stat: true }),
    );
    expect((error ?? value[0].error).code).toBe('EINTR');
  },
);

test.skipIf(isPortable)('real Linux pays nothing per directory for O_NOFOLLOW', async () => {
  const root = tree(...numbered(50).map((name) => `${name}/`));
  posix.walk(root).toArray();
  const { calls } = await meddling({}, () => posix.walk(root).toArray());
  expect([...new Set(calls)].sort()).toEqual(['close', 'getdents64', 'openat']);
  expect(calls.filter((call) => call === 'openat')).toHaveLength(51);
});

test.skipIf(!mayMount).for(['', 'noProc'])(
  'without faccessat2, a confined accessAt still knows a read-only mount (%s)',
  (distortion, context) => {
    const mounts = 'mount -t tmpfs none m; touch m/f; mount -o remount,ro m';
    const body = ({ posix, fs, shim }, distortion) => {
      shim.start({ fail: { calls: ['faccessat2'], code: 'ENOSYS' }, [distortion]: true });
      const dir = posix.opendir('m', { beneath: true });
      posix.accessAt(dir, 'f', fs.constants.R_OK);
      try {
        return posix.accessAt(dir, 'f', fs.constants.W_OK);
      } catch ({ code }) {
        return code;
      }
    };
    const env = { LD_PRELOAD: `${shimPath} ${process.env.TEST_PRELOAD ?? ''}` };
    expect(mounted(context, tree('m/'), mounts, body, distortion, env)).toBe('EROFS');
  },
);

test('with changing inodes and no openat2, confined operations do what they always do', async () => {
  const meddle = (play) => despite({ changingInodes: true, fail: NO_OPENAT2 }, play);
  const except = ['realpath', 'realpath allowMissing'];
  expect(await staysConfined(meddle, { seed: 8, numRuns: scaled(15), except })).toContain('EXDEV');
});

test.each(['EOPNOTSUPP', 'EINVAL'])('a removal does without a statx that says %s', async (code) => {
  const root = tree('victim/a/b/f');
  const remove = () => posix.removeAt(root, 'victim', { recursive: true });
  await despite({ fail: { calls: ['statx'], code } }, remove);
  expect(fs.readdirSync(root)).toEqual([]);
});

test.skipIf(isPortable).for([false, true])(
  'accessAt answers as fs.access does where seccomp refuses faccessat2 (beneath: %s)',
  (beneath, { skip }) => {
    const env = { LD_PRELOAD: [process.env.TEST_PRELOAD, FILTER].join(' ') };
    compileLibrary(FILTER, ['test/native/old_seccomp.cc']);
    const check = ({ posix }, { root, beneath }) => {
      if (process.env.FILTER_IS_ON !== '1') return null;
      const dir = posix.opendir(root, { beneath });
      return [
        ['f', posix.R_OK],
        ['f', posix.X_OK],
        ['missing', posix.F_OK],
      ].map((args) => {
        try {
          return posix.accessAt(dir, ...args) ?? 'allowed';
        } catch (error) {
          return error.code;
        }
      });
    };
    const outcomes = inChild(check, { root: tree('f'), beneath }, { env });
    skip(outcomes === null, 'no seccomp filter can be set here');
    expect(outcomes).toEqual(['allowed', 'EACCES', 'ENOENT']);
  },
);
