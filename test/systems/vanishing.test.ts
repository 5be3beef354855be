// Directories that vanish during a traversal, on the real file systems where an open fd notices.
import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { buildQuirkyFs } from '../../scripts/support/quirky-fs.mts';
import { isPortable } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import { mountHere } from '../support/mounts';
import { inChild, inWorker } from '../support/process';
import { add, rootInMemory, tree } from '../support/tree';
import { SCENES, SUCCESSORS, sweepChange, TRAVERSALS } from '../support/vanishing';

const SERVER = buildQuirkyFs();

function mounted(context, quirk, source) {
  context.skip(!SERVER, 'this needs libfuse3-dev');
  context.skip(isPortable && quirk !== 'none', 'POSIX has no stat that bypasses the cache');
  return mountHere(context, tree(), `${SERVER} ${quirk} ${source} m`);
}

describe.each(['none', 'cached'])('FUSE (%s), at each system call', (quirk) => {
  describe.each(Object.keys(TRAVERSALS))('%s', (traversal) => {
    test.for(Object.keys(SUCCESSORS))(
      'a directory is replaced by %s',
      async (successor, context) => {
        const source = rootInMemory();
        const view = mounted(context, quirk, source);
        for (const scene of Object.keys(SCENES)) {
          await sweepChange({ source, view, scene, successor, traversal });
        }
      },
    );
  });
});

describe.each(['none', 'cached', 'cached-own-inodes'])('FUSE (%s)', (quirk) => {
  test.for(['on the server', 'through the mount'])(
    'directories that keep coming and going %s are no error',
    async (where, context) => {
      context.skip(isPortable, 'the kernel caches names, and POSIX has no stat that bypasses that');
      const source = tree();
      const deep = 'abcdefghijklmnop'.replace(/./g, '$&/');
      add(source, ['stays/f', deep]);
      const view = mounted(context, quirk, source);
      const { worker, result } = inWorker(
        ({ fs }, { root, deep }) => {
          const tops = ['a1', 'a2', `${deep}a3`].map((name) => `${root}/${name}`);
          setImmediate(() => {
            for (;;) {
              for (const top of tops) {
                fs.rmSync(top, { recursive: true, force: true });
                fs.mkdirSync(`${top}/m/pkg/m/pkg`, { recursive: true });
              }
            }
          });
        },
        { root: where === 'on the server' ? source : view, deep },
      );
      await result;
      const errors = [];
      const onError = (error) => errors.push(error.message.replace(view, ''));
      for (let round = 0; round < 20; round++) {
        for (const [, api] of ENTRY_POINTS) {
          for (const options of [{}, { follow: true }, { sameFileSystem: true }]) {
            const paths = await api.walk(view, { ...options, onError }).toPaths();
            expect(paths).toContain(`${view}/stays/f`);
          }
          await api.diskUsage(view, { onError });
        }
      }
      await worker.terminate();
      expect(errors).toEqual([]);
    },
  );
});

test('a process that ends during a walk of /proc is no error', ({ skip }) => {
  skip(isPortable, 'POSIX cannot tell /proc, where EINVAL means that a process has ended');
  const via = ['unshare', '--pid', '--fork', '--kill-child', '--mount-proc'];
  skip(spawnSync(via[0], [...via.slice(1), 'true']).status !== 0, 'this needs a PID namespace');
  const [errors, others] = inChild(
    ({ posix, load }) => {
      const script = 'while :; do sleep 0.005; done';
      const shell = load('node:child_process').spawn('sh', ['-c', script], { stdio: 'ignore' });
      const errors = [];
      const others = new Set();
      const options = {
        prune: (dir) => dir.depth === 1 && !/^\d+$/.test(dir.name),
        onError: (error) => errors.push(error.message),
      };
      for (let round = 0; round < 100; round++) {
        for (const entry of posix.walk('/proc', options))
          if (entry.depth === 1) others.add(entry.name);
        posix.diskUsage('/proc', options);
      }
      shell.kill();
      return [errors, others.size];
    },
    null,
    { via },
  );
  expect(others).toBeGreaterThan(20);
  expect(errors).toEqual([]);
});
