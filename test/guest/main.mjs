// The tests for the file system at /mnt. They use node:test, since vitest is too slow to emulate.
import { isRemote, system } from './support/mount.mjs';

const EVERYWHERE = ['listing', 'paths', 'trees', 'files'];
const files = { autofs: ['automount'], ext4: ['protections'] }[system] ?? [
  ...EVERYWHERE,
  ...(isRemote ? ['server'] : []),
];
await Promise.all(files.map((name) => import(`./${name}.mjs`)));
