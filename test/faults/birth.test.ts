import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { buildShim, isPortable } from '../support/environment';
import { meddling } from '../support/faults';
import { inChild } from '../support/process';
import { tree } from '../support/tree';

describe.skipIf(isPortable)('birth time', () => {
  test('takes no system call of its own', async () => {
    using dir = posix.opendir(tree('f'));
    expect((await meddling({}, () => posix.statAt(dir, 'f'))).calls).toEqual(['statx']);
  });

  test.each(['ENOSYS', 'EPERM'])('is 0 where statx is %s, which is then left alone', (code) => {
    const look = ({ posix, shim }, { root, code }) => {
      shim.start({ fail: { calls: ['statx'], code } });
      const stats = [1, 2, 3].map(() => posix.statAt(posix.AT_FDCWD, `${root}/f`));
      return [
        stats.map((stat) => [stat.size, stat.birthtimeMs]),
        shim.stop().calls.filter((call) => call === 'statx').length,
      ];
    };
    const data = { root: tree('f = abc'), code };
    expect(inChild(look, data, { env: { LD_PRELOAD: buildShim() } })).toEqual([
      Array(3).fill([3, 0]),
      2,
    ]);
  });

  test('is not given up because one file system refuses', async () => {
    const root = tree('f');
    const fail = { calls: ['statx'], code: 'EPERM', to: 1 };
    const { value } = await meddling({ fail }, () =>
      [1, 2].map(() => posix.statAt(root, 'f').birthtimeNs),
    );
    expect(value).toEqual([0n, fs.statSync(`${root}/f`, { bigint: true }).birthtimeNs]);
  });
});
