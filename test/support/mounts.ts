// Mounting inside a test's own tree, in a private mount namespace.
import { spawnSync } from 'node:child_process';
import { onTestFinished } from 'vitest';
import { hasGnuTools, isRoot } from './environment';
import { inChild } from './process';

const UNSHARE = ['unshare', '--mount', '--propagation', 'private'];
export const mayMount =
  isRoot && hasGnuTools && spawnSync(UNSHARE[0], [...UNSHARE.slice(1), 'true']).status === 0;

/** Runs `body` in `root` after the shell commands `mounts`, or skips if the system refuses them. */
export function mounted({ skip }, root, mounts, body, data, env = {}) {
  const shell = (script) => [...UNSHARE, 'sh', '-ec', `cd "$0"; ${script}`, root];
  const [program, ...args] = shell(mounts);
  const trial = spawnSync(program, args, { encoding: 'utf8' });
  skip(trial.status !== 0, `cannot mount here: ${trial.stderr}`);
  return inChild(body, data, { via: shell(`${mounts}; exec "$@"`), env });
}

/**
 * For test/systems/, whose whole process is in a private namespace: runs the shell commands
 * `script` in `root` to mount `root/m` for this test, or skips. Returns the mount point.
 */
export function mountHere({ skip }, root, script) {
  if (!process.env.TEST_PRIVATE_MOUNTS) throw new Error('Run this by `npm run test:systems`');
  const made = spawnSync('sh', ['-ec', `mkdir m; ${script}`], { cwd: root, encoding: 'utf8' });
  // There may be several, one on top of another.
  onTestFinished(() => spawnSync('sh', ['-c', 'while umount --lazy m; do :; done'], { cwd: root }));
  skip(made.status !== 0, `cannot mount here: ${made.stderr}`);
  return `${root}/m`;
}
