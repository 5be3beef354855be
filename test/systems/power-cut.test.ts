// A copy of a loop image holds what the disk would after a power cut at that moment.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { output, permissionsOf, read, setPermissions } from '../support/files';
import { ENTRY_POINTS } from '../support/forest';
import { mountHere } from '../support/mounts';
import { add, numbered, tree } from '../support/tree';

// Neighbours share a block of inodes, and a sync of one would hide the lack of another's.
const NEIGHBOURS = numbered(100, 'd/');

/** Mounts what a check makes of the image as it is now. */
function afterPowerCut(context, image) {
  const root = tree();
  fs.copyFileSync(image, `${root}/image`);
  const { status, stdout } = spawnSync('e2fsck', ['-fy', `${root}/image`]);
  // 1 means that it has mended something.
  expect(status, String(stdout)).toBeLessThanOrEqual(1);
  return mountHere(context, root, 'mount -o loop,ro image m');
}

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  describe.each(['has_journal', '^has_journal'])('on ext4 with %s', (feature) => {
    test.for([
      ['an overwrite', 'd/old', 'w'],
      ['a new file', 'd/new', 'w'],
      ['an exclusive one', 'd/new', 'wx'],
    ])(
      'an atomic write that has returned outlasts a power cut: %s',
      async ([, path, flag], context) => {
        const root = tree();
        const format = `mkfs.ext4 -q -O ${feature} image 16M >/dev/null`;
        // By default, ext4 makes up for a missing sync before a rename.
        const top = mountHere(context, root, `${format}; mount -o loop,noauto_da_alloc image m`);
        add(top, ['d/old = old', ...NEIGHBOURS]);
        setPermissions(`${top}/d/old`, '640 1000:2000');
        output('sync', '--file-system', top);

        const content = 'new'.repeat(10_000);
        await api.writeFileAt(top, path, content, { atomic: true, flag });
        const after = afterPowerCut(context, `${root}/image`);
        expect(fs.readdirSync(`${after}/d`)).toEqual(fs.readdirSync(`${top}/d`));
        expect(read(`${after}/${path}`) === content).toBe(true);
        expect(permissionsOf(`${after}/${path}`)).toBe(permissionsOf(`${top}/${path}`));
      },
    );
  });
});
