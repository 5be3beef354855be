// File systems that others have written: bindfs, btrfs, and overlayfs over two file systems.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isPortable } from '../support/environment';
import { modeOf, output, read, setPermissions } from '../support/files';
import { ENTRY_POINTS, randomTree } from '../support/forest';
import { mountHere } from '../support/mounts';
import { outcomeOf } from '../support/process';
import { measuresAsDu, removesWhole, walksAsFind } from '../support/properties';
import { add, sortedNames, tree } from '../support/tree';

const recursive = true;

// Each makes m/root from the tree at "$source".
const COPY = 'cp -a "$source" m/root';
const BTRFS = 'truncate -s 120M image; mkfs.btrfs -q image; mount -o loop image m';
const SYSTEMS = {
  bindfs: `mkdir real; bindfs real m; ${COPY}`,
  'btrfs with subvolumes': `${BTRFS}; ${COPY}; btrfs -q subvolume create m/root/volume;
    btrfs -q subvolume create m/root/volume/inner; echo x > m/root/volume/inner/f; sync -f m`,
  'overlayfs with xino=off': `mkdir lower; cp -a "$source" lower/root; mount -t tmpfs none m;
    mkdir m/upper m/work; mount -t overlay none -o xino=off,lowerdir=lower,upperdir=m/upper,workdir=m/work m`,
};

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test.for(Object.keys(SYSTEMS))('a random tree on %s', async (name, context) => {
    const root = `${mountHere(context, tree(), `source=${randomTree(41, 250)}; ${SYSTEMS[name]}`)}/root`;
    expect(sortedNames(await api.readdir(root))).toEqual(fs.readdirSync(root).sort());
    const devices = name === 'bindfs';
    await walksAsFind(api, root, { seed: 5, numRuns: 10, inodes: false, devices });
    await measuresAsDu(api, root, { seed: 5, numRuns: 3 });
    if (isPortable && name.startsWith('btrfs')) {
      // POSIX cannot tell a subvolume from a mount.
      expect(await outcomeOf(() => removesWhole(api, root))).toBe('EXDEV');
    } else {
      await removesWhole(api, root, { maxOpen: 4 });
    }
  });

  test.for(['--chmod-deny --chown-deny --chgrp-deny', '--chmod-ignore', '--xattr-none'])(
    'an atomic write succeeds on bindfs %s',
    async (flags, context) => {
      const root = tree('real/f = old');
      setPermissions(`${root}/real/f`, '644 1000:2000');
      const top = mountHere(context, root, `bindfs ${flags} real m`);
      await api.writeFileAt(top, 'f', 'new', { atomic: true });
      expect([read(`${top}/f`), modeOf(`${top}/f`)]).toEqual(['new', 0o644]);
    },
  );

  test('a copy onto the same file, seen through bindfs, loses nothing', async (context) => {
    const root = tree('real/f = text');
    await api.copyFileAt(root, 'real/f', mountHere(context, root, 'bindfs real m'), 'f');
    expect(read(`${root}/real/f`)).toBe('text');
  });

  test('a rename to another device is not called an escape', async (context) => {
    const root = tree('f');
    mountHere(context, root, 'mount -t tmpfs none m');
    using jail = posix.opendir(root, { beneath: true });
    await expect(async () => api.renameAt(jail, 'f', jail, 'm/f')).rejects.toThrow(
      'EXDEV: cross-device',
    );
  });

  test('a copy crosses to btrfs, and shares its blocks there', async (context) => {
    const root = tree(`f = ${'x'.repeat(2 ** 21)}`);
    const top = mountHere(context, root, BTRFS);
    await api.copyFileAt(root, 'f', top, 'f');
    await api.copyFileAt(top, 'f', top, 'g');
    expect(read(`${top}/g`) === read(`${root}/f`)).toBe(true);
    const usage = output('btrfs', 'filesystem', 'du', '--raw', `${top}/g`);
    if (!isPortable) expect(usage).toMatch(/2097152 +0 +2097152/);
  });

  test('on a full file system, the old file stays and no copy is left', async (context) => {
    const root = tree(`big = ${'x'.repeat(200_000)}`);
    const top = mountHere(context, root, 'mount -t tmpfs -o size=64k none m; printf old > m/f');
    const write = () => api.writeFileAt(top, 'f', Buffer.alloc(200_000), { atomic: true });
    expect(await outcomeOf(write)).toBe('ENOSPC');
    expect(await outcomeOf(() => api.copyFileAt(root, 'big', top, 'g'))).toBe('ENOSPC');
    expect([fs.readdirSync(top), read(`${top}/f`)]).toEqual([['f'], 'old']);
  });

  test('on bindfs a file that is held open stays, and the rest goes', async (context) => {
    const top = mountHere(context, tree('real/'), 'bindfs real m');
    add(top, ['t/a/held', 't/a/f', 't/b/f']);
    const fd = fs.openSync(`${top}/t/a/held`, 'r');
    try {
      const removal = async () => api.removeAt(top, 't', { recursive });
      await expect(removal).rejects.toMatchObject({ code: 'ENOTEMPTY', path: 't/a' });
      const left = fs.readdirSync(`${top}/t`, { recursive });
      expect(left).toEqual(['a', expect.stringMatching(/^a\/\.fuse_hidden/)]);
    } finally {
      fs.closeSync(fd);
    }
  });
});

test('a btrfs subvolume that is mounted is refused', async (context) => {
  const top = mountHere(context, tree(), `${BTRFS}; btrfs -q subvolume create m/volume`);
  add(top, ['volume/kept', 't/point/']);
  execFileSync('mount', ['--bind', `${top}/volume`, `${top}/t/point`]);
  expect(await outcomeOf(() => posix.removeAt(top, 't', { recursive }))).toBe('EXDEV');
  expect(fs.readdirSync(`${top}/volume`)).toEqual(['kept']);
});

test('overlayfs renumbers directories that it has forgotten, and a walk goes on', (context) => {
  const source = randomTree(42, 600);
  const root = `${mountHere(context, tree(), `source=${source}; ${SYSTEMS['overlayfs with xino=off']}`)}/root`;
  // A remount drops this file system's unused inodes, and nobody else's.
  const forget = () =>
    execFileSync('mount', [
      '-i',
      '-o',
      'remount',
      '--options-mode=ignore',
      '--options-source=disable',
      'none',
      `${root}/..`,
    ]);
  let asked = 0;
  const prune = () => ++asked % 10 === 0 && forget() && false;
  expect(posix.walk(root, { maxOpen: 4, prune }).toArray()).toHaveLength(600);
});
