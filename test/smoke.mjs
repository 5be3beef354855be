// The least that must work on every runtime. It is run from a project that installed the package.
import assert from 'node:assert/strict';
import { Buffer } from 'node:buffer';
import { once } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import process from 'node:process';
import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import {
  close,
  Dirent,
  DT_DIR,
  mkdirAt,
  openAt,
  opendir,
  readdir,
  readFileAt as readNow,
  realpathAt,
  statAt,
  statManyAt,
  symlinkAt,
} from 'posix-dirent';
import {
  copyFileAt,
  createReadStreamAt,
  diskUsage,
  mkdtempAt,
  mkfifoAt,
  readFileAt,
  removeAt,
  walk,
  writeFileAt,
} from 'posix-dirent/promises';

const root = fs.realpathSync(fs.mkdtempSync(`${os.tmpdir()}/posix-dirent-smoke-`));
const dir = opendir(root, { beneath: true });
for (let i = 0; i < 700; i++) mkdirAt(dir, `a/${i}/b`, { recursive: true });
let oddName = 'é\udcff';
try {
  symlinkAt('a/0', dir, oddName);
} catch (error) {
  // APFS takes only names that are UTF-8.
  if (error.code !== 'EILSEQ') throw error;
  oddName = 'é';
  symlinkAt('a/0', dir, oddName);
}

const [directory, link] = readdir(root, { sort: 'locale', stat: true });
assert.ok(directory instanceof createRequire(import.meta.url)('posix-dirent/promises').Dirent);
assert.ok(directory instanceof Dirent);
// On gVisor's overlay, d_ino is that of the layer underneath.
const { ino } = process.env.TEST_GVISOR ? directory.stat : directory;
assert.deepEqual([directory.type, ino], [DT_DIR, BigInt(fs.statSync(`${root}/a`).ino)]);
assert.deepEqual([link.name, link.stat.size], [oddName, 3]);

assert.equal(realpathAt(dir, `${link.name}/..`), `${root}/a`);
assert.equal(realpathAt(Buffer.from(root), 'a'), `${root}/a`);
assert.throws(() => statAt(dir, '..'), { code: 'EXDEV' });

const rows = statManyAt(
  dir,
  Array.from({ length: 1400 }, (_, i) => `a/${i}`),
);
assert.deepEqual([rows.inos[699], rows.error(700).code], [statAt(dir, 'a/699').ino, 'ENOENT']);

assert.equal((await walk(dir, { prune: (entry) => entry.name === '7' }).toArray()).length, 1400);
assert.equal((await diskUsage(dir)).directories, 1402);

const large = Buffer.alloc(3_000_000, 'abc');
await writeFileAt(dir, 'file', large);
assert.ok(large.equals(await readFileAt(dir, 'file')));
assert.ok(large.equals(readNow(dir, 'file')));
await writeFileAt(dir, 'file', ['te', 'xt'], { atomic: true });
const copy = `${await mkdtempAt(dir, 'tmp-')}/copy`;
await copyFileAt(dir, 'file', dir, copy);
assert.equal(await readFileAt(dir, copy, 'utf8'), 'text');
await mkfifoAt(dir, 'pipe');
const waiting = readFileAt(dir, 'pipe', { signal: AbortSignal.timeout(20) });
await assert.rejects(waiting, { code: 'ABORT_ERR' });
// Off Linux, the read goes on until the FIFO has had a writer.
close(openAt(dir, 'pipe', 'r+'));

if (process.versions.deno) assert.throws(() => createReadStreamAt(dir, 'file'), /Deno/);
else assert.deepEqual(await createReadStreamAt(dir, 'file', 'utf8').toArray(), ['text']);

// A worker that ends with a Dir open leaves no fd behind.
const entry = createRequire(import.meta.url).resolve('posix-dirent');
fs.writeFileSync(
  `${root}/worker.cjs`,
  `if (process.env.TEST_WORKER_REQUIRE) require(process.env.TEST_WORKER_REQUIRE);
  globalThis.kept = require(${JSON.stringify(entry)}).opendir(${JSON.stringify(`${root}/a/1`)});
  require('node:worker_threads').parentPort.postMessage(kept.fd);
  setInterval(() => {}, 1000);`,
);
const worker = new Worker(`${root}/worker.cjs`);
const [left] = await once(worker, 'message');
const isOpen = () => {
  try {
    return realpathAt(left, '.') === `${root}/a/1`;
  } catch {
    return false;
  }
};
assert.ok(isOpen());
await worker.terminate();
for (let i = 0; i < 500 && isOpen(); i++) await setTimeout(10);
assert.ok(!isOpen());

for (const { name } of readdir(dir)) await removeAt(dir, name, { recursive: true });
dir.close();
fs.rmdirSync(root);
console.log(`ok on ${process.arch}: ${globalThis.navigator?.userAgent ?? process.version}`);
