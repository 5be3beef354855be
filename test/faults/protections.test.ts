// Linux distrusts a third party's link or file in a directory such as /tmp. Where the addon does the
// kernel's work, it must do the same.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isPortable, isRoot } from '../support/environment';
import { despite, NO_OPENAT2 } from '../support/faults';
import { setPermissions } from '../support/files';
import { attempt } from '../support/process';
import { tree } from '../support/tree';

/** A directory with those permissions, whose file `f` and links `l` and `here` belong to `owner`. */
function shared(permissions, owner) {
  const root = tree('f', 'mine', 'l -> mine', 'here -> .');
  for (const name of ['f', 'l', 'here']) fs.lchownSync(`${root}/${name}`, owner, owner);
  setPermissions(root, permissions);
  return root;
}

function outcomes(root) {
  using dir = posix.opendir(root, { beneath: true });
  return [
    attempt(() => void posix.statAt(dir, 'l')),
    attempt(() => posix.writeFileAt(dir, 'f', '', { atomic: true })),
  ];
}

describe.runIf(isRoot && !isPortable).each([
  ['a third party’s, in a sticky directory that all may write', '1777 1000:0', 1001, 'EACCES'],
  ['the directory’s owner’s', '1777 1000:0', 1000, undefined],
  ['the caller’s own', '1777 1000:0', 0, undefined],
  ['in a directory that is not sticky', '777 1000:0', 1001, undefined],
  ['in a sticky directory that only its group may write', '1775 1000:0', 1001, undefined],
  ['in a sticky directory that only its owner may write', '1755 1000:0', 1001, undefined],
])('a link and a file that are %s', (_, permissions, owner, code) => {
  test('are treated as the kernel treats them', async () => {
    const root = shared(permissions, owner);
    const theirs = [
      attempt(() => void fs.statSync(`${root}/l`)),
      attempt(() => fs.writeFileSync(`${root}/f`, '')),
    ];
    expect(await despite({ fail: NO_OPENAT2 }, () => outcomes(root))).toEqual(theirs);
  });

  test(`give ${code ?? 'no error'} where the settings cannot be read`, async () => {
    const root = shared(permissions, owner);
    const plan = { fail: NO_OPENAT2, noProc: true };
    expect(await despite(plan, () => outcomes(root))).toEqual([code, code]);
  });
});

describe.runIf(isRoot && !isPortable)('a distrusted link that is not the last name', () => {
  async function through(call) {
    using dir = posix.opendir(shared('1777 1000:0', 1001), { beneath: true });
    const plan = { fail: NO_OPENAT2, noProc: true };
    return await despite(plan, () => attempt(() => void call(dir, 'here/mine')));
  }

  test('is followed by a read', async () => {
    expect(await through(posix.readFileAt)).toBeUndefined();
  });

  // The parent is opened by a path of its own, in which the link is the last name. That is stricter
  // than the kernel, and the manual says so.
  test('is not followed by a confined stat, if it is the last directory', async () => {
    expect(await through(posix.statAt)).toBe('EACCES');
  });
});
