// Nothing that JavaScript can do may take the process down. Each case runs where a crash shows.
import * as posix from 'posix-dirent';
import { expect, test } from 'vitest';
import { isQuick, packageDirectory } from '../support/environment';
import { randomTree } from '../support/forest';
import { inChild, inWorker, openFiles } from '../support/process';
import { tree } from '../support/tree';

// No value here names anything outside the working directory, which is a tree of the test's own.
async function pelt({ posix, promises, load }, { root, target, addon, calls }) {
  process.chdir(root);
  const native = load('node-gyp-build')(addon);
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const detached = new Uint8Array(4);
  structuredClone(detached, { transfer: [detached.buffer] });
  const closed = posix.opendir('.');
  closed.close();
  const trap = () => {
    throw new RangeError('trap');
  };
  const fresh = [
    () => posix.opendir('.'),
    () => native.openDir.now(posix.AT_FDCWD, '.', true, 4, false),
    () => native.startUsage(2, 2, 4, posix.AT_FDCWD, '.', undefined, true, false),
  ];
  const values = [
    ...[undefined, null, true, false, -1, 2 ** 31 - 1, posix.AT_FDCWD, 1n, 2n ** 70n, Symbol()],
    ...['x', 'd', 'a\0b', '\ud800', 'x'.repeat(5000), Buffer.from('x'), new Float64Array(2)],
    ...[
      new DataView(new ArrayBuffer(2)),
      [],
      ['x'],
      [[]],
      {},
      { fd: -1 },
      () => {},
      new Date(Number.NaN),
    ],
    ...[revoked.proxy, new Proxy({}, { get: trap, has: trap, ownKeys: trap }), closed],
    ...[
      Object.create(posix.Dir.prototype),
      Object.create(URL.prototype),
      Object.create(Uint8Array.prototype),
    ],
  ];

  let state = 1;
  const below = (limit) => {
    state = (state * 48271) % 2147483647;
    return state % limit;
  };
  const functions = Object.entries({ posix, promises, native }[target]).flatMap(([name, value]) =>
    (value.now ? [value.now, value.later] : [value]).map((fn) => [name, fn]),
  );
  const tally = { returned: 0, threw: 0 };
  for (const [name, fn] of functions.filter(([, fn]) => typeof fn === 'function')) {
    // A detached array is an empty path, which no test may ask to have removed.
    const pool = /remov/i.test(name) ? values : [...values, detached, ''];
    const pick = () => (below(12) === 0 ? fresh[below(3)]() : pool[below(pool.length)]);
    // Sound arguments in front get the junk past the first check.
    const leads = [
      [],
      [() => {}],
      [posix.AT_FDCWD, 'd'],
      [() => {}, posix.AT_FDCWD, 'd'],
      [2, 2, 4, posix.AT_FDCWD, 'd'],
    ];
    for (let i = 0; i < calls; i++) {
      const lead = /close|adopt|fdopen/.test(name) ? [] : leads[below(leads.length)];
      const args = [...lead, ...Array.from({ length: below(7) }, pick)];
      try {
        const result = await fn.apply(pick(), args);
        if (name.endsWith('StreamAt')) result.on('error', () => {}).destroy();
        tally.returned++;
      } catch (error) {
        if (!(error instanceof Error)) throw new Error(`${name} threw something else`);
        tally.threw++;
      }
    }
    globalThis.gc();
    await new Promise(setImmediate);
    // Opening one of these would wait for ever.
    for (const fifo of posix.walk('.', { types: [posix.DT_FIFO], onError() {} }))
      posix.unlinkAt('.', fifo.path);
  }
  return tally;
}

const addon = packageDirectory;
/** For each function. */
const calls = isQuick ? 120 : 300;

test.each(['posix', 'promises', 'native'])(
  'every function of %s survives wrong arguments',
  (target) => {
    const { returned, threw } = inChild(pelt, { root: tree('d/f'), target, addon, calls });
    expect(returned).toBeGreaterThan(calls / 15);
    expect(threw).toBeGreaterThan(calls * 16);
  },
);

test('a forged receiver is a TypeError', async () => {
  const walk = Object.getPrototypeOf(posix.walk('.'));
  const { Dir } = posix;
  for (const forged of [{}, Object.create(Dir.prototype), Object.create(walk), null]) {
    for (const method of ['read', 'tell', 'seek', 'rewind', 'close']) {
      expect(() => Dir.prototype[method].call(forged, 0n)).toThrow(TypeError);
    }
    for (const method of ['toArray', 'batches', 'close']) {
      expect(() => walk[method].call(forged)).toThrow(TypeError);
    }
  }
  expect(() => new Dir({})).toThrow(TypeError);
  expect(() => posix.readdir(Object.create(Dir.prototype))).toThrow(TypeError);
});

test('detaching the window makes calls fail, not write to freed memory', () => {
  const outcome = inChild(({ posix, load }, addon) => {
    const { buffer } = load('node-gyp-build')(addon).window.inos;
    structuredClone(buffer, { transfer: [buffer] });
    globalThis.gc();
    try {
      return posix.readdir('.');
    } catch (error) {
      return error.message;
    }
  }, addon);
  expect(outcome).toBe('The window has been detached');
});

test('a getter that closes the base in mid-call gets an error', () => {
  const dir = posix.opendir(tree('f'));
  const options = {
    get stat() {
      dir.close();
      return true;
    },
  };
  expect(() => posix.readdir(dir, options)).toThrow(/EBADF/);
});

test('handles dropped during asynchronous work are not closed under it', () => {
  const counts = inChild(
    async ({ posix, promises }, root) => {
      const work = Array.from({ length: 40 }, (_, i) =>
        i % 2
          ? promises.readdirAt(posix.opendir(root), 'd')
          : promises.walk(posix.opendir(root), { minDepth: 2 }).toArray(),
      );
      const collector = setInterval(globalThis.gc, 0);
      const results = await Promise.all(work);
      clearInterval(collector);
      return [...new Set(results.map((entries) => entries.length))];
    },
    tree('d/a', 'd/b'),
  );
  expect(counts).toEqual([2]);
});

test('workers terminated at any moment leave nothing open', async () => {
  const root = randomTree(12, 300);
  const before = openFiles();
  for (let round = 0; round < 24; round += isQuick ? 3 : 1) {
    const { worker, result } = inWorker(({ posix, promises }, root) => {
      const churn = async (api) => {
        for (;;) {
          const dir = await api.opendir(root, { stat: true });
          await Promise.all([
            api.walk(dir, { prune: () => false }).toArray(),
            api.diskUsage(dir),
            api.readdir(dir, { stat: true }),
            api.realpathAt(dir, '.'),
            dir[Symbol.asyncIterator]().next(),
          ]);
          await promises.statAt(dir, 'missing').catch(() => {});
        }
      };
      setImmediate(() => [posix, promises, promises].forEach(churn));
    }, root);
    await result;
    await new Promise((resolve) => setTimeout(resolve, round));
    await worker.terminate();
    expect(openFiles()).toBe(before);
  }
});

test('an fd opened for a worker that is terminated meanwhile is closed', async () => {
  const before = openFiles();
  const { worker, result } = inWorker(({ promises }, root) => {
    for (let i = 0; i < 20; i++) promises.openAt(root, 'f');
    // Never yields again, so the fds are opened and never delivered.
    queueMicrotask(() =>
      process.nextTick(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)),
    );
  }, tree('f'));
  await result;
  await expect.poll(openFiles).toBe(before + 20);
  await worker.terminate();
  expect(openFiles()).toBe(before);
});
