// Real odd file systems. Each test mounts inside its own tree, in a private mount namespace.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compileLibrary } from '../../scripts/support/build.mjs';
import { isMusl, isPortable, scaled } from '../support/environment';
import { plant, randomLinkTree, randomPath } from '../support/links';
import { mayMount, mounted } from '../support/mounts';
import { tree } from '../support/tree';

/** Lists, resolves, walks, measures and removes under ./m, beside the system's own tools. */
function exercise({ posix, fs, load }) {
  const { execFileSync } = load('node:child_process');
  const output = (...args) => execFileSync(args[0], args.slice(1), { encoding: 'utf8' });
  fs.mkdirSync('m/t/new/deeper', { recursive: true });
  fs.symlinkSync('new/deeper', 'm/t/link');
  for (let i = 0; i < 1500; i++) fs.writeFileSync(`m/t/new/${i}`, '');

  const dir = posix.opendir('m/t/new');
  for (let i = 0; i < 700; i++) dir.read();
  const position = dir.tell();
  const rest = [...dir].map((entry) => entry.name);
  dir.seek(position);

  const letter = (e) => (e.isDirectory() ? 'd' : e.isSymbolicLink() ? 'l' : 'f');
  const entries = posix.walk('m/t').toArray();
  const pairs = {
    seek: [[...dir].map((entry) => entry.name), rest],
    walk: [
      entries.map((entry) => `${letter(entry)} ${entry.path}`).sort(),
      output('find', 'm/t', '-mindepth', '1', '-printf', '%y %p\\n').trim().split('\n').sort(),
    ],
    usage: [
      posix.diskUsage('m/t').allocatedBytes,
      Number.parseInt(output('du', '-sB1', 'm/t'), 10),
    ],
    realpath: [posix.realpathAt(dir, '../link/..'), fs.realpathSync.native('m/t/new')],
  };
  const rawTypes = [
    ...new Set([...entries, ...posix.readdir('m/t')].map((entry) => entry.rawType)),
  ];
  posix.removeAt('m', 't', { recursive: true });
  return { pairs, rawTypes, remains: fs.existsSync('m/t') };
}

function expectAgreement({ pairs, remains }) {
  for (const [what, [ours, theirs]] of Object.entries(pairs)) expect(ours, what).toEqual(theirs);
  expect(remains).toBe(false);
}

describe.skipIf(!mayMount)('with the right to mount', () => {
  test('a missing name on a read-only mount is ENOENT, and nothing to force', (context) => {
    const removeAll = ({ posix }) =>
      [false, true].map((recursive) =>
        [
          ['gone', false],
          ['gone', true],
          ['f', true],
        ].map(([name, force]) => {
          try {
            return posix.removeAt('m', name, { recursive, force }) ?? 'removed';
          } catch (error) {
            return error.code;
          }
        }),
      );
    const outcomes = mounted(context, tree('m/f'), 'mount --bind -o ro m m', removeAll);
    expect(outcomes).toEqual(Array(2).fill(['ENOENT', 'removed', 'EROFS']));
  });

  test('realpathAt sees a mount that covers the working directory, as realpath(3) does', (context) => {
    const resolveAll = ({ posix, fs, load }) => {
      process.chdir('m');
      load('node:child_process').execSync('mount -t tmpfs none "$(pwd -P)"');
      const routes = [
        () => fs.realpathSync.native('f'),
        () => posix.realpathAt(posix.AT_FDCWD, 'f'),
        () => posix.realpathAt(posix.AT_FDCWD, 'd/f'),
        () => posix.realpathAt('d', 'f'),
      ];
      return routes.map((route) => {
        try {
          return route();
        } catch (error) {
          return error.code;
        }
      });
    };
    const outcomes = mounted(context, tree('m/f', 'm/d/f'), 'true', resolveAll);
    // The realpath of musl looks from the covered directory, and gives a path that leads nowhere.
    const theirs = isMusl ? expect.any(String) : 'ENOENT';
    expect(outcomes).toEqual([theirs, 'ENOENT', 'ENOENT', 'ENOENT']);
  });

  test('ext2 without filetype, where every d_type is DT_UNKNOWN', (context) => {
    const root = tree('m/');
    const made = spawnSync('mke2fs', [
      '-q',
      '-t',
      'ext2',
      '-O',
      '^filetype',
      '-N',
      '4000',
      `${root}/image`,
      '8M',
    ]);
    context.skip(made.status !== 0, 'mke2fs cannot make the image');
    const result = mounted(context, root, 'mount -o loop image m', exercise);
    expectAgreement(result);
    expect(result.rawTypes).toEqual([0]);
  });

  test('tmpfs', (context) => {
    expectAgreement(mounted(context, tree('m/'), 'mount -t tmpfs none m', exercise));
  });

  test('overlayfs, with entries in both layers', (context) => {
    const root = tree('m/', 'rw/', 'lower/t/old/f = lower', 'lower/t/new/below');
    const mounts =
      'mount -t tmpfs none rw; mkdir rw/upper rw/work; ' +
      'mount -t overlay none -o lowerdir=lower,upperdir=rw/upper,workdir=rw/work m';
    expectAgreement(mounted(context, root, mounts, exercise));
    expect(fs.readFileSync(`${root}/lower/t/old/f`, 'utf8')).toBe('lower');
  });

  const INNER_MOUNT = 'mount -t tmpfs none t/m; mkdir t/m/d; echo inside > t/m/d/f';

  test('at a mount point, ino is the covered directory’s, and sameFileSystem stops', (context) => {
    const root = tree('t/m/', 't/z = x');
    const result = mounted(context, root, INNER_MOUNT, ({ posix, load }) => {
      const [{ ino, stat }] = posix.readdir('t', { stat: true, sort: 'name' });
      const paths = (options) =>
        posix
          .walk('t', { sort: 'name', ...options })
          .toArray()
          .map((e) => e.path);
      const du = load('node:child_process').execFileSync('du', ['-sxB1', 't']);
      return {
        inodes: [ino, stat.ino].map(Number),
        paths: [paths({}), paths({ sameFileSystem: true })],
        bytes: [
          posix.diskUsage('t', { sameFileSystem: true }).allocatedBytes,
          Number.parseInt(du, 10),
        ],
      };
    });
    expect(result.inodes[0]).toBe(fs.statSync(`${root}/t/m`).ino);
    expect(result.inodes[1]).not.toBe(result.inodes[0]);
    expect(result.paths).toEqual([
      ['t/m', 't/m/d', 't/m/d/f', 't/z'],
      ['t/m', 't/z'],
    ]);
    expect(result.bytes[0]).toBe(result.bytes[1]);
  });

  function removeAround({ posix, fs }) {
    try {
      return posix.removeAt('.', 't', { recursive: true });
    } catch ({ code, path }) {
      return { code, path, left: fs.readdirSync('t', { recursive: true }).sort() };
    }
  }
  const SPARED = { code: 'EXDEV', path: 't/m', left: ['m', 'm/d', 'm/d/f'] };

  test('removeAt does not enter another file system', (context) => {
    expect(mounted(context, tree('t/m/', 't/z/f'), INNER_MOUNT, removeAround)).toEqual(SPARED);
  });

  // POSIX has no way to tell a bind mount from a directory.
  test.skipIf(isPortable)('nor a bind mount of the same one', (context) => {
    const root = tree('t/m/', 't/z/f', 'kept/d/f');
    expect(mounted(context, root, 'mount --bind kept t/m', removeAround)).toEqual(SPARED);
  });

  function measureBoth({ posix, load }) {
    const du = load('node:child_process').execFileSync('du', ['-sB1', 't']);
    return [posix.diskUsage('t').allocatedBytes, Number.parseInt(du, 10)];
  }

  test.for([
    ['a directory below itself', 'mount --bind t t/sub/loop'],
    ['its parent below a directory', 'mount --bind . t/sub/loop'],
    ['a directory beside itself', 'mount --bind t/other t/sub/loop'],
    ['a directory right inside itself', 'mount --bind t/sub t/sub/loop'],
  ])('diskUsage counts as du does with %s', ([where, mounts], context) => {
    context.skip(isPortable && where.includes('right inside'), 'POSIX cannot see this mount');
    const root = tree('t/sub/loop/', 't/sub/f = x', 't/other/f = x', 'beside = x');
    const [ours, theirs] = mounted(context, root, mounts, measureBoth);
    expect(ours).toBe(theirs);
  });

  // A bind mount stands in for the firmlink by which macOS shows /Users on its Data volume again.
  test('the prune that the manual gives for a Mac’s root counts a user’s files once', (context) => {
    const root = tree('t/Users/', 't/System/Volumes/Data/Users/me/f', 't/System/Library/Volumes/g');
    const mounts = 'mount --bind t/System/Volumes/Data/Users t/Users';
    const counts = mounted(context, root, mounts, ({ posix }) =>
      [undefined, (dir) => dir.path === 't/System/Volumes'].map(
        (prune) => posix.diskUsage('t', { sameFileSystem: true, prune }).files,
      ),
    );
    expect(counts).toEqual([3, 2]);
  });

  test('with stat, a device that is bound over a file is a device', (context) => {
    const result = mounted(context, tree('t/f'), 'mount --bind /dev/null t/f', ({ posix }) => {
      const { DT_CHR, DT_REG } = posix;
      const stat = true;
      const entries = [
        ...posix.readdir('t', { stat }),
        ...posix.opendir('t', { stat }),
        ...posix.walk('t', { stat, types: [DT_CHR] }),
        ...posix.walk('t', { stat, types: [DT_REG] }),
      ];
      return entries.map((entry) => entry.isCharacterDevice() && entry.rawType === DT_REG);
    });
    expect(result).toEqual([true, true, true]);
  });

  test('on a nosymfollow mount links resolve, and a walk says that it cannot follow', (context) => {
    const mounts = 'mount -t tmpfs -o nosymfollow none m; mkdir -p m/a/b; ln -s a/b m/l';
    const root = tree('m/');
    const result = mounted(context, root, mounts, ({ posix, fs }) => {
      const bases = ['m', posix.opendir('m'), posix.opendir('m', { beneath: true })];
      const errors = [];
      posix.walk('m', { follow: true, onError: (e) => errors.push([e.code, e.path]) }).toArray();
      const paths = bases.map((base) => posix.realpathAt(base, 'l/..'));
      return { paths: [fs.realpathSync.native('m/l/..'), ...paths], errors };
    });
    expect(result).toEqual({ paths: Array(4).fill(`${root}/m/a`), errors: [['ELOOP', 'm/l']] });
  });

  test.skipIf(isPortable)('there, a confined Dir follows no link either', (context) => {
    const mounts =
      'mount -t tmpfs -o nosymfollow none m; mkdir m/d; : >m/d/f; ln -s d m/l; ln -s d/f m/k';
    const codes = mounted(context, tree('m/'), mounts, ({ posix }) => {
      const dir = posix.opendir('m', { beneath: true });
      const calls = [
        ...['l/f', 'k'].flatMap((path) => [
          () => posix.readFileAt(dir, path),
          () => posix.statAt(dir, path),
          () => posix.chmodAt(dir, path, 0o600),
          () => posix.copyFileAt(dir, 'd/f', dir, path),
        ]),
        () => posix.mkdirAt(dir, 'l/a/b', { recursive: true }),
        () => posix.walk(dir, { follow: true }).toArray(),
      ];
      return calls.map((call) => {
        try {
          return call() && 'followed';
        } catch (error) {
          return error.code;
        }
      });
    });
    expect(codes).toEqual(Array(10).fill('ELOOP'));
  });

  test.for([
    ['the base is covered', 'mount -t tmpfs none up/base'],
    ['an ancestor is covered', 'mount -t tmpfs none up; mkdir -p up/base/a/b'],
    [
      'the base is bound on itself, and covered inside',
      'mount --bind up/base up/base; [ -L up/base/a ] || mount -t tmpfs none up/base/a || :',
    ],
  ])('a Dir that remembers its path resolves like its bare fd after %s', ([, script], context) => {
    const mazes = fc.sample(randomLinkTree, { seed: 9, numRuns: scaled(12) }).map((nodes) => {
      const top = tree('up/base/');
      plant(`${top}/up/base`, nodes);
      return top;
    });
    const resolve = ({ posix, load }, { mazes, paths, script }) =>
      mazes.map((cwd) => {
        const dir = posix.opendir(`${cwd}/up/base`);
        const all = (base) =>
          paths.map((path) => {
            try {
              return posix.realpathAt(base, path);
            } catch (error) {
              return error.code;
            }
          });
        all(dir);
        load('node:child_process').execSync(script, { cwd, stdio: 'ignore' });
        return [all(dir), all(dir.fd)];
      });
    const paths = ['a/a', 'a/b', 'a/c', ...fc.sample(randomPath, { seed: 9, numRuns: 30 })];
    const data = { mazes, paths, script };
    for (const [ours, bare] of mounted(context, tree('m/'), 'mount -t tmpfs none m', resolve, data))
      expect(ours).toEqual(bare);
  });

  test('with no /proc, realpathAt climbs across a mount point, and confined calls work', (context) => {
    const root = tree('t/m/', 't/link -> m/d');
    compileLibrary('out/chroot.so', ['test/native/chroot.cc']);
    fs.copyFileSync('out/chroot.so', `${root}/chroot.so`);
    const result = mounted(context, root, INNER_MOUNT, ({ posix, fs }) => {
      process.dlopen({ exports: {} }, './chroot.so');
      const dir = posix.opendir('/t/link', { beneath: true });
      posix.chmodAt(dir, 'f', 0o604);
      return [fs.existsSync('/proc'), posix.realpathAt(dir, 'f'), posix.statAt(dir, 'f').mode];
    });
    expect(result).toEqual([false, '/t/m/d/f', 0o100604]);
  });
});
