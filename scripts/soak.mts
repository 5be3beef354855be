// Four workers make mixed calls on a tree that keeps changing. After a warm-up, the process must
// end with the fds, the threads and about the memory that it had settled at.
import assert from 'node:assert';
import { once, setMaxListeners } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import type * as Sync from 'posix-dirent';
import type * as Async from 'posix-dirent/promises';
import { growTree } from './bench/fixtures.mjs';

const WORKERS = 4;
const ALLOWED_GROWTH = 16 * 2 ** 20;
// What the other workers' changes and the aborts can cause.
const EXPECTED = [
  'ENOENT',
  'EEXIST',
  'ENOTEMPTY',
  'ENOTDIR',
  'EISDIR',
  'EINVAL',
  'ELOOP',
  'EXDEV',
  'ABORT_ERR',
];

type Api = typeof Sync | typeof Async;
const below = (limit: number) => Math.floor(Math.random() * limit);
const place = () => `churn/${below(8)}/${below(4)}`;

const ACTIONS: ((api: Api, base: Sync.Dir) => unknown)[] = [
  (api, base) => api.mkdirAt(base, `${place()}/a/b`, { recursive: true }),
  (api, base) => api.symlinkAt(below(2) ? '..' : '../../../..', base, `${place()}/link`),
  (api, base) => api.renameAt(base, place(), base, place()),
  (api, base) => api.removeAt(base, `churn/${below(8)}`, { recursive: true, force: true }),
  async (api, base) => api.close(await api.openAt(base, `${place()}/é\udcff${below(9)}`, 'w')),
  (api, base) => api.readdirAt(base, place(), { stat: true, sort: 'locale' }),
  (api, base) => api.readdirColumns(base, { sort: 'name' }),
  (api, base) => api.realpathAt(base, `${place()}/link/new`, { allowMissing: true }),
  (api, base) => api.statAt(base, `${place()}/link`),
  (api, base) => api.diskUsage(base, { maxOpen: 5 }),
  (api, base) =>
    api.walk(base, { follow: true, prune: () => below(9) === 0, onError() {} }).toArray(),
  async (api, base) => {
    let left = below(1500);
    for await (const _ of api.walk(base, { stat: true, threads: 4 })) if (--left < 0) break;
  },
  async (api, base) => {
    const signal = AbortSignal.timeout(below(4));
    setMaxListeners(0, signal);
    const start = async (i: number) => (i ? api.diskUsage : api.readdir)(base, { signal });
    for (const outcome of await Promise.allSettled([0, 1, 2, 3, 4, 5, 6, 7].map(start))) {
      if (outcome.status === 'rejected') throw outcome.reason;
    }
  },
  async (api, base) => {
    const dir = await api.opendirAt(base, place());
    for await (const entry of dir) void entry.path;
    // The others are left to the collector.
    if (below(20) > 0) dir.close();
  },
];

async function collectGarbage(): Promise<void> {
  for (let i = 0; i < 3; i++) {
    globalThis.gc?.();
    await setTimeout(20);
  }
}

function work({ root, directory }: { root: string; directory: string }): void {
  const load = createRequire(`${directory}/`);
  const apis: Api[] = [load('./dist/index.js'), load('./dist/promises.js')];
  const bases = [false, true].map((beneath) => (apis[0] as typeof Sync).opendir(root, { beneath }));
  parentPort?.on('message', async (ms: number) => {
    let calls = 0;
    const lane = async (end: number) => {
      for (; Date.now() < end; calls++) {
        try {
          await ACTIONS[below(ACTIONS.length)](apis[below(2)], bases[below(2)]);
        } catch (error) {
          if (!EXPECTED.includes((error as Sync.SystemError).code)) throw error;
        }
      }
    };
    await Promise.all([lane(Date.now() + ms), lane(Date.now() + ms)]);
    await collectGarbage();
    parentPort?.postMessage(calls);
  });
}

async function supervise(): Promise<void> {
  const { values } = parseArgs({
    options: {
      seconds: { type: 'string', default: '60' },
      package: { type: 'string', default: process.cwd() },
      'ignore-memory': { type: 'boolean' },
    },
  });
  const sandbox = fs.mkdtempSync(path.join(os.tmpdir(), 'posix-dirent-soak-'));
  process.on('exit', () => fs.rmSync(sandbox, { recursive: true }));
  // Deep enough that the links which lead out of the root stay in the sandbox.
  const root = `${sandbox}/n/n/n/root`;
  fs.mkdirSync(root, { recursive: true });
  growTree(root, 150, 1200);

  const options = {
    workerData: { root, directory: values.package },
    // Left alone, V8 doubles each worker's young generation when it sees fit, which looks like a leak.
    resourceLimits: { maxYoungGenerationSizeMb: 6 },
  };
  const workers = Array.from(
    { length: WORKERS },
    () => new Worker(new URL(import.meta.url), options),
  );
  const phase = async (name: string, seconds: number) => {
    for (const worker of workers) worker.postMessage(seconds * 1000);
    const replies = await Promise.all(workers.map((worker) => once(worker, 'message')));
    // The addon's idle threads linger for a moment.
    await setTimeout(1000);
    const calls = replies.reduce((total, [count]) => total + count, 0);
    const fds = fs.readdirSync('/dev/fd').length;
    const threads = process.platform === 'linux' ? fs.readdirSync('/proc/self/task').length : 0;
    const memory = process.memoryUsage.rss();
    const state = `${fds} fds, ${threads} threads, ${(memory / 2 ** 20).toFixed(1)} MiB`;
    console.log(`${name}: ${calls} calls in ${seconds} s, then ${state}`);
    return { fds, threads, memory };
  };

  const before = await phase('Warm-up', Math.ceil(Number(values.seconds) / 3));
  const after = await phase('Soak', Number(values.seconds));
  await Promise.all(workers.map((worker) => worker.terminate()));
  assert.deepStrictEqual([after.fds, after.threads], [before.fds, before.threads]);
  if (!values['ignore-memory'])
    assert(after.memory - before.memory < ALLOWED_GROWTH, 'Memory grew');
}

if (isMainThread) await supervise();
else work(workerData);
