// A base that is reached through /proc/PID/root, in another process's mount namespace. A real path
// is always one that is valid in this process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isPortable } from '../support/environment';
import { mayMount } from '../support/mounts';
import { attempt } from '../support/process';
import { tree } from '../support/tree';

/** Runs the shell commands in `root`, in a new namespace. Returns `root` as it is seen there. */
async function seenFromNamespace(root, script) {
  const args = ['--mount', '--propagation', 'private', 'sh', '-ec', `${script}; echo; read _`];
  const holder = spawn('unshare', args, { cwd: root });
  onTestFinished(() => holder.kill());
  await once(holder.stdout, 'data');
  return `/proc/${holder.pid}/root${root}`;
}

describe.runIf(mayMount).each([
  ['the base', 'mount -t tmpfs none vol; mkdir -p vol/only/sub vol/both'],
  ['a directory below the base', 'mount -t tmpfs none vol/only; mkdir vol/only/sub'],
])('where %s has a mount in the other namespace alone', (_, script) => {
  const ENTRIES = ['vol/both/', 'vol/only/'];

  test('a base that is given by name resolves as realpath(3) does', async () => {
    const root = tree(...ENTRIES);
    const base = `${await seenFromNamespace(root, script)}/vol`;
    expect(posix.statAt(base, 'only/sub').isDirectory()).toBe(true);
    const paths = ['only/sub', 'only/sub/..', 'both', '.'];
    const expected = ['ENOENT', 'ENOENT', `${root}/vol/both`, `${root}/vol`];
    expect(paths.map((path) => attempt(() => posix.realpathAt(base, path)))).toEqual(expected);
    expect(paths.map((path) => attempt(() => fs.realpathSync.native(`${base}/${path}`)))).toEqual(
      expected,
    );
  });

  test.skipIf(isPortable).each([false, true])(
    'a Dir gives no path that is missing here (beneath: %s)',
    async (beneath) => {
      const base = `${await seenFromNamespace(tree(...ENTRIES), script)}/vol`;
      using dir = posix.opendir(base, { beneath });
      // A Dir comes to remember its path, which is another route.
      for (let use = 0; use < 5; use++)
        expect(attempt(() => posix.realpathAt(dir, 'only/sub'))).toBe('ENOENT');
    },
  );
});
