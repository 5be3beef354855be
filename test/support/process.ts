// The process around a test: its fds, its user, its children and its workers.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';

import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';
import { isLinux, isRoot, packageDirectory } from './environment';

/** The size of each open file, link and directory. Node's own pipes come and go, and are left out. */
export function openFileSizes() {
  return fs
    .readdirSync('/dev/fd')
    .map((fd) => attempt(() => fs.fstatSync(Number(fd))))
    .filter((stat) => typeof stat === 'object')
    .filter((stat) => stat.isFile() || stat.isDirectory() || stat.isSymbolicLink())
    .map((stat) => stat.size);
}

/** How many fds are open on files, links and directories. */
export const openFiles = () => openFileSizes().length;

/** How many threads the process has, where the system says. */
export function threadCount() {
  return isLinux ? fs.readdirSync('/proc/self/task').length : 0;
}

/** Waits for the addon's idle threads to end, and returns how many threads are left. */
export async function settledThreadCount() {
  await fs.promises.stat('.'); // starts libuv's own
  for (let before = -1; before !== threadCount(); await setTimeout(400)) before = threadCount();
  return threadCount();
}

/** Keeps the event loop from turning for `ms`. */
export function block(ms) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** What `action` returns, or the code of what it throws. */
export function attempt(action) {
  try {
    return action();
  } catch (error) {
    if (typeof error?.code !== 'string') throw error;
    return error.code;
  }
}

/** The error that `action` throws. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown');
}

/** Lends `action` an fd. */
export function withFd(path, action, flags = fs.constants.O_RDONLY) {
  const fd = fs.openSync(path, flags);
  try {
    return action(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/** Changes the working directory until the end of the test. */
export function workIn(directory) {
  const before = process.cwd();
  onTestFinished(() => process.chdir(before));
  process.chdir(directory);
}

/** Makes a test body that permissions apply to: root runs it as another user. */
export function asOrdinaryUser(body) {
  const NOBODY = 65534;
  return async (...args) => {
    if (!isRoot) return body(...args);
    process.setegid(NOBODY);
    process.seteuid(NOBODY);
    try {
      return await body(...args);
    } finally {
      process.seteuid(0);
      process.setegid(0);
    }
  };
}

/** Collects garbage until `done`, for a few seconds at most. */
export async function collectUntil(done) {
  for (let round = 0; round < 200 && !done(); round++) {
    globalThis.gc();
    await setTimeout(10);
  }
}

const SHIM_CONTROL = `${process.cwd()}/test/support/shim.cjs`;

// `body` travels as source text, so it can use only its parameters.
function programFor(body, data) {
  return `(async () => (${body})({
    posix: require(${JSON.stringify(`${packageDirectory}/dist/index.js`)}),
    get promises() { return require(${JSON.stringify(`${packageDirectory}/dist/promises.js`)}); },
    get shim() { return require(${JSON.stringify(SHIM_CONTROL)}); },
    fs: require('node:fs'),
    load: require,
  }, ${JSON.stringify(data)}))()`;
}

/** A `via` for `inChild` that lowers the limit on fds. */
export const fdLimit = (count) => ['sh', '-c', `ulimit -n ${count} && exec "$@"`, 'sh'];

/** Runs `body` in a new Node, started through the command `via`, and returns its JSON result. */
export function inChild(body, data, { via = [], env = {} } = {}) {
  const program = `${programFor(body, data)}.then((r) => console.log(JSON.stringify(r ?? null)))`;
  const [command, ...args] = [...via, process.execPath, '--expose-gc', '-e', program];
  const child = spawnSync(command, args, {
    env: { ...process.env, LD_PRELOAD: process.env.TEST_PRELOAD, ...env },
    encoding: 'utf8',
    timeout: 100_000,
    killSignal: 'SIGKILL',
    maxBuffer: 2 ** 26,
  });
  if (child.status !== 0) throw new Error(`${child.signal ?? child.status}: ${child.stderr}`);
  return JSON.parse(child.stdout);
}

/** Runs `body` in a worker. `result` is what it returns; the worker lives while it has work. */
export function inWorker(body, data) {
  const post = "(r) => require('node:worker_threads').parentPort.postMessage(r)";
  const worker = new Worker(`${programFor(body, data)}.then(${post})`, { eval: true });
  onTestFinished(() => worker.terminate());
  const result = new Promise((resolve, reject) => {
    worker.once('message', resolve).once('error', reject);
  });
  const exited = new Promise((resolve) => worker.once('exit', resolve));
  return { worker, result, exited };
}

/** The code that `action` throws or rejects with, or else its result. */
export async function outcomeOf(action) {
  try {
    return await action();
  } catch (error) {
    if (typeof error?.code !== 'string') throw error;
    return error.code;
  }
}
