// On NFS, a cached name can lead to a directory that the server has replaced, which is ESTALE.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { despite, meddling, STATS } from '../support/faults';
import { read } from '../support/files';
import { tree } from '../support/tree';

const stale = (calls, times) => ({ fail: { calls, code: 'ESTALE', to: times } });

describe.each([false, true])('from a base that is confined: %s', (beneath) => {
  test.each([
    ['mkdirAt', ['mkdirat'], (base) => posix.mkdirAt(base, 'd/new'), ['f', 'new']],
    ['unlinkAt', ['unlinkat'], (base) => posix.unlinkAt(base, 'd/f'), []],
  ])('%s tries once more, and no more than once', async (_, calls, act, left) => {
    const root = tree('d/f');
    using base = posix.opendir(root, { beneath });
    expect((await meddling(stale(calls, 2), () => act(base))).error.code).toBe('ESTALE');
    await despite(stale(calls, 1), () => act(base));
    expect(fs.readdirSync(`${root}/d`)).toEqual(left);
  });

  test('the parent is opened before the second try, so that the server is asked', async () => {
    using base = posix.opendir(tree('d/'), { beneath });
    const opens = async (plan, name) => {
      const { calls } = await meddling(plan, () => posix.mkdirAt(base, `d/${name}`));
      return calls.filter((call) => call.startsWith('openat')).length;
    };
    await opens({}, 'first'); // A process's first call also opens files to probe the system.
    const usual = await opens({}, 'a');
    expect(await opens(stale(['mkdirat'], 1), 'b')).toBeGreaterThan(2 * usual);
  });
});

test('a base that is given by name is opened afresh too', async () => {
  const root = tree('d/f = abc');
  const { value, calls } = await meddling(stale(STATS, 1), () => posix.statAt(root, 'd/f').size);
  const usual = (await meddling({}, () => posix.statAt(root, 'd/f'))).calls;
  const opens = (all) => all.filter((call) => call === 'openat').length;
  // It is opened to be checked, and again as the way to the parent, which is the third open.
  expect([value, opens(calls)]).toEqual([3, 2 * opens(usual) + 3]);
});

test('an atomic write looks again at an old file that has gone stale', async () => {
  const root = tree('f = old');
  fs.chmodSync(`${root}/f`, 0o640);
  await despite(stale(['getxattr'], 1), () =>
    posix.writeFileAt(root, 'f', 'new', { atomic: true }),
  );
  expect([read(`${root}/f`), fs.statSync(`${root}/f`).mode]).toEqual(['new', 0o100640]);
});
