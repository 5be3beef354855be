// An abort of a read, a write or a copy: it rejects at once, and the work lets go of what it holds.
import { once } from 'node:events';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { expect, onTestFinished, test } from 'vitest';
import { isPortable } from '../support/environment';
import { read } from '../support/files';
import { inChild, openFileSizes, openFiles, outcomeOf } from '../support/process';
import { tree } from '../support/tree';

/** Starts the work, aborts it once `ready` settles, and waits for its fds to be closed. */
async function expectAbort(start, ready = () => {}) {
  const before = openFiles();
  const controller = new AbortController();
  const outcome = outcomeOf(() => start(controller.signal));
  await ready();
  controller.abort();
  expect(await outcome).toBe('ABORT_ERR');
  // On a crowded machine, the thread may be only about to open its file.
  await setTimeout(100);
  await expect.poll(openFiles).toBe(before);
}

test('a read that is aborted at once rejects', async () => {
  const root = tree('f = old');
  await expectAbort((signal) => promises.readFileAt(root, 'f', { signal }));
});

test('one large buffer is written no further', async () => {
  const root = tree('f');
  const size = () => fs.statSync(`${root}/f`).size;
  let reached = 0;
  await expectAbort(
    (signal) => promises.writeFileAt(root, 'f', Buffer.alloc(256 * 2 ** 20), { signal }),
    async () => {
      for (; reached === 0; reached = size()) await new Promise(setImmediate);
    },
  );
  expect(size() - reached).toBeLessThanOrEqual(2 * 2 ** 20);
});

test('a stalled source is destroyed, and its atomic write undone in a directory that has moved', async () => {
  const root = tree('d/f = old');
  const source = new Readable({ read() {} });
  source.push('half');
  await expectAbort(
    (signal) => promises.writeFileAt(root, 'd/f', source, { atomic: true, signal }),
    async () => {
      await expect.poll(() => source.readableLength).toBe(0);
      fs.renameSync(`${root}/d`, `${root}/moved`);
    },
  );
  await expect.poll(() => fs.readdirSync(`${root}/moved`)).toEqual(['f']);
  expect([source.destroyed, read(`${root}/moved/f`)]).toEqual([true, 'old']);
});

test('calls that wait for their turn reject, and then change nothing', async () => {
  const root = tree('f = old', 'g = other');
  posix.mkfifoAt(root, 'pipe');
  const blockers = [0, 1, 2, 3].map(() => promises.openAt(posix.AT_FDCWD, `${root}/pipe`));
  await expectAbort((signal) => promises.writeFileAt(root, 'f', 'new', { signal }));
  await expectAbort((signal) => promises.copyFileAt(root, 'g', root, 'f', { signal }));
  await expectAbort((signal) => promises.readFileAt(root, 'f', { flag: 'w+', signal }));
  const writer = fs.openSync(`${root}/pipe`, 'w');
  for (const fd of [...(await Promise.all(blockers)), writer]) posix.close(fd);
  await setTimeout(50);
  expect(read(`${root}/f`)).toBe('old');
});

// The child could not exit while a thread of libuv's was still blocked.
test.skipIf(isPortable).each([false, true])(
  'a wait for a FIFO ends (other end open: %s)',
  (isOpen) => {
    const abortBoth = async ({ posix, promises, fs }, { root, isOpen }) => {
      for (const name of ['in', 'out']) {
        posix.mkfifoAt(root, name);
        if (isOpen) fs.openSync(`${root}/${name}`, 'r+');
      }
      const controller = new AbortController();
      const { signal } = controller;
      globalThis.setTimeout(() => controller.abort(), 100);
      const calls = [
        promises.readFileAt(root, 'in', { signal }),
        promises.writeFileAt(root, 'out', Buffer.alloc(2 ** 21), { signal }),
      ];
      return (await Promise.allSettled(calls)).map(({ reason }) => reason?.code);
    };
    expect(inChild(abortBoth, { root: tree(), isOpen })).toEqual(['ABORT_ERR', 'ABORT_ERR']);
  },
);

test('a server can still answer an upload that it has aborted', async () => {
  const root = tree();
  const before = openFiles();
  const controller = new AbortController();
  // An import would load TLS too, and Node 24 then opens its certificates on another thread.
  const http = require('node:http');
  const server = http.createServer(async (request, response) => {
    const options = { atomic: true, signal: controller.signal };
    response.end(await outcomeOf(() => promises.writeFileAt(root, 'f', request, options)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const upload = http.request({ port: server.address().port, host: '127.0.0.1', method: 'PUT' });
  onTestFinished(() => {
    upload.destroy();
    server.close();
  });
  upload.write('half');
  await expect.poll(openFileSizes).toContain('half'.length);
  controller.abort();
  const [response] = await once(upload, 'response');
  expect(await text(response)).toBe('ABORT_ERR');
  // An abort waits only briefly for the file to be closed.
  await expect.poll(openFiles).toBe(before);
  await expect.poll(() => fs.readdirSync(root)).toEqual([]);
});
