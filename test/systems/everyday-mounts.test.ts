// The FUSE mounts that people really use, beside node:fs, find and du. None has a network: rclone
// serves a local directory, and sshfs talks to sftp-server through a pipe.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { modeOf, output, read } from '../support/files';
import { ENTRY_POINTS, find, randomTree } from '../support/forest';
import { mountHere } from '../support/mounts';
import { OPERATIONS, SPARES } from '../support/operations';
import { attempt, outcomeOf } from '../support/process';
import { measuresAsDu, removesWhole, walksAsFind } from '../support/properties';
import { add, namesOf, numbered, sortedNames, tree } from '../support/tree';

// Each shows the directory `real` at `m`, with its default options.
const MOUNTS = {
  rclone: 'rclone mount --config /dev/null --cache-dir "$PWD/cache" --daemon "$PWD/real" m',
  sshfs: `printf '#!/bin/sh\\nexec /usr/lib/openssh/sftp-server\\n' >pipe; chmod +x pipe
    sshfs -o "ssh_command=$PWD/pipe" "none:$PWD/real" m`,
  mergerfs: 'mkdir spare; mergerfs -o minfreespace=0 "$PWD/real:$PWD/spare" m',
  'ntfs-3g': 'truncate -s 40M image; mkntfs -FQq image; ntfs-3g image m; cp -R real/. m',
};

const atomic = { atomic: true };

describe.each(Object.entries(MOUNTS))('%s', (name, script) => {
  /** Mounts a tree that `fill` has made, and returns the mount point. */
  function mount(context, fill) {
    const root = tree('real/');
    fill(`${root}/real`);
    return mountHere(context, root, `${script} >/dev/null 2>log || { cat log >&2; false; }`);
  }

  test.for(ENTRY_POINTS)(
    'a random tree is as node:fs, find and du see it (%s)',
    async ([, api], context) => {
      const source = randomTree(43, 200);
      // rclone hides links, and then no program can remove the directories that hold them.
      if (name === 'rclone') find(source, '-type', 'l', '-delete');
      const root = `${mount(context, (real) => fs.renameSync(source, `${real}/root`))}/root`;
      expect(sortedNames(await api.readdir(root))).toEqual(fs.readdirSync(root).sort());
      await walksAsFind(api, root, { seed: 5, numRuns: 6, inodes: false });
      await measuresAsDu(api, root, { seed: 5, numRuns: 2 });

      const paths = await api.walk(root).toPaths();
      const rows = await api.statManyAt(root, paths, { follow: false });
      const theirs = paths.map((path) => fs.lstatSync(path, { bigint: true }));
      // Node's inode numbers are signed.
      expect([...rows.inos]).toEqual(theirs.map(({ ino }) => BigInt.asUintN(64, ino)));
      expect([...rows.sizes]).toEqual(theirs.map(({ size }) => Number(size)));
      using dir = posix.opendir(root);
      for (const path of paths.filter((_, i) => i % 5 === 0)) {
        expect(await outcomeOf(() => api.realpathAt(dir, path.slice(root.length + 1)))).toBe(
          attempt(() => fs.realpathSync.native(path)),
        );
      }
      await removesWhole(api, root, { maxOpen: 4 });
    },
  );

  test('each call has the outcome that node:fs has, confined or not', async (context) => {
    const operations = Object.entries(OPERATIONS).filter(([, { theirs }]) => theirs);
    const paths = ['d/f', 'd/new', 'd'];
    const ways = ['theirs', 'free', 'confined'];
    const top = mount(context, (real) => {
      for (const [i] of operations.entries()) {
        for (const [j] of paths.entries()) {
          for (const way of ways) add(`${real}/${i}-${j}-${way}`, ['d/f = text', ...SPARES]);
        }
      }
    });
    const [found, expected] = [{}, {}];
    for (const [i, [operation, { ours, theirs }]] of operations.entries()) {
      for (const [j, path] of paths.entries()) {
        // Where a directory has the size 0, node:fs copies it as an empty file.
        if (operation === 'copy from' && path === 'd') continue;
        const effects = [];
        for (const way of ways) {
          const root = `${top}/${i}-${j}-${way}`;
          using base = posix.opendir(root, { beneath: way === 'confined' });
          const outcome = await outcomeOf(() =>
            way === 'theirs' ? theirs(`${root}/${path}`, root) : ours(posix, base, path),
          );
          const left = fs.readdirSync(root, { recursive: true }).sort();
          effects.push(JSON.stringify([outcome, left]).replaceAll(root, ''));
        }
        found[`${operation} ${path}`] = effects.slice(1);
        expected[`${operation} ${path}`] = [effects[0], effects[0]];
      }
    }
    expect(found).toEqual(expected);
  });

  test.for(ENTRY_POINTS)(
    'copies and atomic writes replace a file (%s)',
    async ([, api], context) => {
      const top = mount(context, (real) =>
        add(real, ['f = old and longer', 'g = old', 'h = old', 'empty']),
      );
      const [bytes, mode] = [randomBytes(3_000_000), modeOf(`${top}/f`)];
      await api.writeFileAt(top, 'f', 'new', atomic);
      await api.writeFileAt(top, 'big', bytes, { ...atomic, durable: false });
      expect([read(`${top}/f`), modeOf(`${top}/f`)]).toEqual(['new', mode]);
      await api.copyFileAt(top, 'big', top, 'g');
      await api.copyFileAt(top, 'empty', top, 'h');
      expect([fs.readFileSync(`${top}/g`).equals(bytes), read(`${top}/h`)]).toEqual([true, '']);

      const create = (path) =>
        outcomeOf(() => api.writeFileAt(top, path, 'x', { ...atomic, flag: 'wx' }));
      // rclone has neither hard links nor a rename that does not replace.
      const isCreated = (await create('fresh')) === undefined;
      expect([await create('f'), isCreated]).toEqual(['EEXIST', name !== 'rclone']);
      expect(fs.readdirSync(top).sort()).toEqual([
        'big',
        'empty',
        'f',
        ...(isCreated ? ['fresh'] : []),
        'g',
        'h',
      ]);
    },
  );

  test.skipIf(name === 'ntfs-3g')(
    'a copy onto the same file, seen through the mount, loses nothing',
    (context) => {
      const bytes = randomBytes(300_000);
      const top = mount(context, (real) => fs.writeFileSync(`${real}/f`, bytes));
      posix.copyFileAt(top.replace(/m$/, 'real'), 'f', top, 'f');
      expect(fs.readFileSync(`${top}/../real/f`).equals(bytes)).toBe(true);
      // The mount still has the old size in its cache.
      fs.appendFileSync(`${top}/../real/f`, bytes);
      posix.copyFileAt(top.replace(/m$/, 'real'), 'f', top, 'f');
      expect(fs.readFileSync(`${top}/../real/f`).equals(Buffer.concat([bytes, bytes]))).toBe(true);
    },
  );

  test('the changes example sees a new file', (context) => {
    const top = mount(context, (real) => add(real, ['d/f']));
    const later =
      '--import=data:text/javascript,const now = Date.now; Date.now = () => now() + 6e4';
    const args = ['out/js/examples/changes.js', top, `${top}/../snapshot`];
    output(process.execPath, later, ...args, '--save');
    add(top, ['d/new = text']);
    expect(output(process.execPath, ...args)).toContain('added d/new\n');
  });

  test('a big directory comes whole in pages, and again from a new Dir', (context) => {
    const names = numbered(1500).sort();
    using first = posix.opendir(mount(context, (real) => add(real, names)));
    const paged = (dir) => {
      const all = [];
      for (let cursor = dir.tell(), size = -1; size < all.length; cursor = dir.tell()) {
        size = all.length;
        dir.seek(cursor);
        for (const entry of dir) if (all.push(entry) === size + 400) break;
      }
      return namesOf(all).sort();
    };
    expect(paged(first)).toEqual(names);
    using second = posix.opendir(first);
    expect(paged(second)).toEqual(names);
  });
});
