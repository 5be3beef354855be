// The package on real NFS, SMB and other file systems, in an emulated machine with no network.
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { runMachine } from './guest/machine.mjs';
import { prepareSystem } from './guest/system.mjs';

// Each is mounted by test/guest/boot/mounts.sh. Neighbours share a machine, and so a server.
const MOUNTS = [
  ...['nfs3', 'nfs4.2', 'nfs4.2-squash', 'autofs', 'ext4'],
  ...['smb3', 'smb3-noserverino', 'vfat', 'exfat', 'ext4-casefold', '9p'],
];

function parse(): { mounts: string[]; pattern: string } {
  try {
    const options = { only: { type: 'string', default: '' } } as const;
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const unknown = positionals.find((name) => !MOUNTS.includes(name));
    if (unknown !== undefined) throw new Error(`There is no mount "${unknown}".`);
    new RegExp(values.only);
    const mounts = MOUNTS.filter((name) => positionals.length === 0 || positionals.includes(name));
    return { mounts, pattern: values.only };
  } catch (error) {
    console.error(`${(error as Error).message}
usage: npm run test:guest -- [MOUNT…] [--only REGEXP]
The mounts are ${MOUNTS.join(', ')}.`);
    process.exit(2);
  }
}

const { mounts, pattern } = parse();
const system = prepareSystem();
const machines = Math.min(availableParallelism(), mounts.length, 2);
const boundary = (i: number) => Math.floor((i * mounts.length) / machines);
const outcomes = await Promise.all(
  Array.from({ length: machines }, (_, i) =>
    runMachine(system, mounts.slice(boundary(i), boundary(i + 1)), pattern),
  ),
);
// Failures come last, where a log that has been cut short still shows them.
console.log(outcomes.flatMap(({ rest }) => rest).join('\n'));
const failed = mounts.filter((name) => !outcomes.some(({ passed }) => passed.includes(name)));
console.log(failed.length > 0 ? `Failed on ${failed.join(', ')}.` : 'Passed on every mount.');
process.exitCode = Number(failed.length > 0);
