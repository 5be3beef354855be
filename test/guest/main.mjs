// The tests for the file system at /mnt. They use node:test, since vitest is too slow to emulate.
import assert from 'node:assert/strict';
import { beforeEach } from 'node:test';
import { dropCaches, isRemote, lines, MOUNT, read, system } from './support/mount.mjs';

// Once the SMB client has met one directory under two names, it makes up its own inode numbers.
if (system === 'smb3') {
  const hasServerNumbers = () => read('/proc/mounts').includes(',serverino,');
  beforeEach(() => {
    if (hasServerNumbers()) return;
    lines('mount', '-i', '-o', 'remount,serverino', MOUNT);
    dropCaches();
    assert(hasServerNumbers());
  });
}

const EVERYWHERE = ['listing', 'paths', 'trees', 'files'];
const files = { autofs: ['automount'], ext4: ['protections'] }[system] ?? [
  ...EVERYWHERE,
  ...(isRemote ? ['server'] : []),
];
for (const name of files) await import(`./${name}.mjs`);
