import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { attempt, openFiles, outcomeOf, thrownBy } from '../support/process';
import { bigDirectory, namesOf, numbered, sortedNames, tree } from '../support/tree';

async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

test('it has the main entry’s names, and the very same classes', () => {
  expect(Object.keys(promises).sort()).toEqual(Object.keys(posix).sort());
  for (const name of ['Dir', 'Dirent', 'Stats', 'toBytes'])
    expect(promises[name]).toBe(posix[name]);
});

test.each([
  ['readdirAt', 'd', { sort: 'name', encoding: 'buffer' }],
  ['realpathAt', 'l/..'],
  ['statAt', 'l/f'],
  ['lstatAt', 'l/f'],
  ['readlinkAt', 'l'],
])('%s gives the same results and errors', async (name, path, ...options) => {
  const root = tree('d/f', 'l -> d');
  expect(await promises[name](root, path, ...options)).toEqual(posix[name](root, path, ...options));
  for (const bad of ['missing', 'a\0b']) {
    const expected = thrownBy(() => posix[name](root, bad));
    // Misuse too must reject, not throw.
    const error = await promises[name](root, bad).catch((error) => error);
    expect([error.message, { ...error }]).toEqual([expected.message, { ...expected }]);
  }
});

test('a rejection’s stack shows the caller', async () => {
  async function theCaller() {
    await promises.readdir(`${tree()}/missing`);
  }
  expect((await theCaller().catch((error) => error)).stack).toContain('theCaller');
});

test('calls in flight together do not mix their results', async () => {
  const roots = [0, 1, 1024, 3000].map((count) => bigDirectory(count, `n${count}-`));
  const work = (api) =>
    roots.flatMap((root) => [api.readdir(root), api.statAt(root, '.'), api.readdirColumns(root)]);
  const summary = (result) => result.inos ?? result.ino ?? namesOf(result);
  expect((await Promise.all(work(promises))).map(summary)).toEqual(work(posix).map(summary));
});

test('the event loop goes on while a call blocks', async () => {
  const root = tree();
  execFileSync('mkfifo', [`${root}/fifo`]);
  const reader = promises.openAt(root, 'fifo');
  const writer = await promises.openAt(root, 'fifo', 'w');
  await Promise.all([promises.close(writer), promises.close(await reader)]);
  expect(attempt(() => fs.fstatSync(writer))).toBe('EBADF');
});

test('a path’s bytes are copied when the call is made', async () => {
  const path = Buffer.from('a');
  const stat = promises.statAt(tree('a = 1', 'b = 22'), path);
  path.write('b');
  expect((await stat).size).toBe(1);
});

describe('Dir', () => {
  test('is iterated asynchronously, however it was opened', async () => {
    const root = bigDirectory(2100);
    const ways = [
      () => promises.opendir(root),
      () => promises.opendirAt(root, '.'),
      () => promises.fdopendir(fs.openSync(root, 'r')),
      () => posix.opendir(root),
    ];
    for (const open of ways) {
      await using dir = await open();
      expect(sortedNames(await collect(dir))).toEqual(numbered(2100).sort());
    }
  });

  test('two iterators share the entries', async () => {
    using dir = posix.opendir(bigDirectory(2100));
    const halves = await Promise.all([collect(dir), collect(dir)]);
    expect(sortedNames(halves.flat())).toEqual(numbered(2100).sort());
  });

  test('cannot be moved while it is being read', async () => {
    using dir = posix.opendir(tree('f'));
    const reading = collect(dir);
    for (const move of [() => dir.read(), () => dir.rewind(), () => dir.seek(0n)]) {
      expect(attempt(move)).toBe('ERR_DIR_CONCURRENT_OPERATION');
    }
    expect(namesOf(await reading)).toEqual(['f']);
  });

  test('closed during its own read, it ends the loop with ERR_DIR_CLOSED', async () => {
    const dir = posix.opendir(tree('f'));
    const reading = outcomeOf(() => collect(dir));
    dir.close();
    expect(await reading).toBe('ERR_DIR_CLOSED');
  });

  test('closed during asynchronous work, it keeps its fd until that work ends', async () => {
    const root = tree();
    execFileSync('mkfifo', [`${root}/fifo`]);
    const before = openFiles();
    const dir = posix.opendir(root);
    const blocked = promises.openAt(dir, 'fifo');
    dir.close();
    expect(openFiles()).toBe(before + 1);
    fs.closeSync(fs.openSync(`${root}/fifo`, 'w'));
    posix.close(await blocked);
    expect(openFiles()).toBe(before);
  });
});
