// The tests that need another kernel or a real odd file system: gVisor, bindfs, btrfs and FUSE.
// Whatever cannot start here is skipped, and says so.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { run, tool } from './support/build.mjs';
import { reportMissing } from './support/tools.mjs';
import { buildPortable } from './support/variant.mjs';

const testFiles = (...names: string[]) => names.map((name) => `test/behaviour/${name}.test.ts`);
const OF_FILES = testFiles('aborting', 'atomic', 'contents', 'copying');
const ON_GVISOR = [...testFiles('confinement', 'remove', 'walk'), ...OF_FILES];
const vitest = [tool('vitest'), 'run'];

/** Runs `commands` through `via`, unless not even `true` can be run that way. */
function through(what: string, via: string[], commands: string[][], env: NodeJS.ProcessEnv): void {
  console.log(`\n=== ${what}`);
  const [program, ...args] = via;
  const trial = spawnSync(program, [...args, 'true'], { encoding: 'utf8' });
  if (trial.status !== 0) {
    console.log(`SKIPPED: ${program} cannot start here: ${trial.error?.message ?? trial.stderr}`);
    reportMissing([program]);
    return;
  }
  // Through a pipe, because gVisor writes to a file from its start. A hang is a failure too.
  const script = 'set -o pipefail; timeout --signal=KILL 900 "$@" 2>&1 | cat';
  for (const command of commands) run('bash', ['-c', script, 'bash', ...via, ...command], { env });
}

// With a pid namespace too, no file system's server can outlive the run.
const UNSHARE = 'unshare --mount --propagation private --pid --fork --kill-child --mount-proc';
for (const [build, env] of [
  ['Linux', {}],
  ['plain POSIX', buildPortable()],
] as const) {
  const title = `bindfs, btrfs and FUSE, on the ${build} build`;
  through(title, UNSHARE.split(' '), [[...vitest, '--project=systems', '--reporter=verbose']], {
    ...env,
    TEST_PRIVATE_MOUNTS: '1',
  });
}

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'posix-dirent-systems-'));
fs.chmodSync(scratch, 0o755);
process.on('exit', () => fs.rmSync(scratch, { recursive: true }));

for (const [system, mount] of Object.entries({
  overlayfs: 'mount -t overlay none -o lowerdir=lower,upperdir=real,workdir=work m',
  // Without its caches, the kernel asks again after a change of user or of a hard link.
  FUSE: 'bindfs -o attr_timeout=0,entry_timeout=0 real m',
})) {
  const script = `(cd "$0"; mount -t tmpfs none .; cd "$0"; mkdir m lower work; mkdir -m 1777 real; ${mount})
    TMPDIR="$0/m" exec "$@"`;
  const via = [...UNSHARE.split(' '), 'sh', '-ec', script, scratch];
  through(
    `The tests of files, on ${system}`,
    via,
    [[...vitest, '--project=behaviour', ...OF_FILES]],
    { TEST_SYSTEM: system },
  );
}

// There it finds the package by its own name.
fs.copyFileSync('test/smoke.mjs', 'out/smoke.mjs');
through(
  'gVisor',
  ['runsc', '--network=none', '--ignore-cgroups', `--root=${scratch}`, 'do'],
  [
    [process.execPath, 'out/smoke.mjs'],
    [...vitest, '--project=behaviour', ...ON_GVISOR],
  ],
  { TEST_GVISOR: '1', TEST_QUICK: '1' },
);
