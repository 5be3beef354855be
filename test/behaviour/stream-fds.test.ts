// Who closes a stream's fd when things go wrong. Every test also fails if it leaves an fd open.
import { once } from 'node:events';
import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import * as posix from 'posix-dirent';
import { expect, test } from 'vitest';
import { isLinux } from '../support/environment';
import { attempt, outcomeOf } from '../support/process';
import { tree } from '../support/tree';

const FAILURES = [
  ['a read', 'EISDIR', (root) => posix.createReadStreamAt(root, 'd').resume()],
  ['a write', 'EBADF', (root) => posix.createWriteStreamAt(root, 'f', { flags: 'r' }).end('x')],
];
if (isLinux) {
  FAILURES.push([
    'the sync',
    'EINVAL',
    (root) => {
      posix.mkfifoAt(root, 'fifo');
      return posix.createWriteStreamAt(root, 'fifo', { flags: 'r+', flush: true }).end('x');
    },
  ]);
}

test.each(FAILURES)('a stream closes its fd when %s fails with %s', async (_, code, start) => {
  const stream = start(tree('d/', 'f'));
  const closed = new Promise((resolve) => stream.once('close', resolve));
  const outcome = outcomeOf(() => finished(stream));
  const [fd] = await once(stream, 'open');
  await closed;
  expect([await outcome, attempt(() => fs.fstatSync(fd))]).toEqual([code, 'EBADF']);
});

test('a stream works on the number of an fd that was closed behind an earlier stream', async () => {
  using dir = posix.opendir(tree('f = text'));
  const [number] = await once(posix.createReadStreamAt(dir, 'f'), 'open');
  fs.closeSync(number);
  const second = posix.createReadStreamAt(dir, 'f');
  const closed = once(second, 'close');
  expect(await once(second, 'open')).toEqual([number]);
  expect(await text(second)).toBe('text');
  await closed;
});
