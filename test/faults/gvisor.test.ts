// gVisor follows a link in spite of O_NOFOLLOW when O_DIRECTORY is set too. The addon asks the
// kernel once, so this has a file, and so a process, in which every call meets the imitation.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildShim, scaled } from '../support/environment';
import { despite, meddling } from '../support/faults';
import { read } from '../support/files';
import { ENTRY_POINTS, randomTree, survey } from '../support/forest';
import { snapshot } from '../support/operations';
import { asOrdinaryUser, attempt, inChild } from '../support/process';
import { measuresAsDu, removesWhole, staysConfined, walksAsFind } from '../support/properties';
import { tree } from '../support/tree';

const { O_DIRECTORY, O_NOFOLLOW, O_RDWR, O_TRUNC } = fs.constants;
const O_TMPFILE = 0o20000000 | O_DIRECTORY;
const gVisor = true;
const onGVisor = (action) => despite({ gVisor }, action);

beforeAll(() => onGVisor(() => posix.walk(tree('d/')).toArray()));

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test.each([false, true])('removing a link spares its target (beneath: %s)', async (beneath) => {
    const root = tree('in/l -> ../out', 'out/kept');
    using base = posix.opendirAt(root, 'in', { beneath });
    await onGVisor(() => api.removeAt(base, 'l', { recursive: true }));
    expect([fs.readdirSync(`${root}/in`), fs.readdirSync(`${root}/out`)]).toEqual([[], ['kept']]);
  });

  test('a walk does not enter a link that has replaced a directory', async () => {
    const top = tree('root/d/', 'outside/secret');
    const prune = (dir) => {
      fs.rmdirSync(dir.path);
      fs.symlinkSync('../outside', dir.path);
    };
    const found = await onGVisor(() => survey(api, `${top}/root`, { prune }));
    expect(found).toMatchObject({ paths: ['d'], errors: [] });
  });

  test('a random tree is walked, measured and removed as anywhere', async () => {
    const root = randomTree(22);
    await onGVisor(async () => {
      await walksAsFind(api, root, { seed: 2, numRuns: scaled(20) });
      await measuresAsDu(api, root, { seed: 2, numRuns: scaled(6) });
      await removesWhole(api, root, { maxOpen: 4 });
    });
  });
});

test.each([
  [O_DIRECTORY, true],
  [O_DIRECTORY | O_NOFOLLOW, true],
  [O_DIRECTORY | O_NOFOLLOW, false],
  [O_TMPFILE | O_RDWR, true],
  [O_TMPFILE | O_RDWR | O_NOFOLLOW, false],
])('a caller’s own flags %i do not open a link (beneath: %s)', async (flags, beneath) => {
  using base = posix.opendirAt(tree('in/l -> ../out', 'out/'), 'in', { beneath });
  const outcome = await onGVisor(() => attempt(() => posix.openAt(base, 'l', flags)));
  expect(outcome).toBe(flags & O_NOFOLLOW ? 'ENOTDIR' : 'EXDEV');
});

test('flags that write reach no file', async () => {
  const root = tree('f = text', 'd/', 'l -> d');
  const open = (name) =>
    attempt(() => posix.openAt(root, name, O_DIRECTORY | O_NOFOLLOW | O_RDWR | O_TRUNC));
  const codes = await onGVisor(() => ['f', 'l', 'd'].map(open));
  expect([...codes, read(`${root}/f`)]).toEqual(['ENOTDIR', 'ENOTDIR', 'EISDIR', 'text']);
});

test('a link that is swapped in at any moment is not followed', async () => {
  for (let at = 1, reached = true; reached; at++) {
    const top = tree('in/d/sub/f', 'in/trap -> ../out', 'out/sub/kept');
    const before = snapshot(`${top}/out`);
    const swap = { at, paths: [`${top}/in/d`, `${top}/in/trap`] };
    const { calls } = await meddling({ gVisor, swap }, () =>
      posix.removeAt(top, 'in/d', { recursive: true }),
    );
    expect(snapshot(`${top}/out`), `swap before call ${at}`).toEqual(before);
    reached = calls.length >= at;
  }
});

test('a FIFO is not opened in the search for a directory', async () => {
  const root = tree();
  execFileSync('mkfifo', [`${root}/fifo`]);
  using base = posix.opendir(root);
  const open = () => posix.opendirAt(base, 'fifo', { follow: false });
  const { error, calls } = await meddling({ gVisor }, open);
  expect([error.code, calls]).toEqual(['ENOTDIR', ['fstatat']]);
});

test(
  'a directory that may be read and not searched is still listed',
  asOrdinaryUser(async () => {
    const root = tree('blind/f');
    fs.chmodSync(`${root}/blind`, 0o444);
    const found = await onGVisor(() => survey(posix, root));
    expect(found).toMatchObject({ paths: ['blind', 'blind/f'], errors: [] });
  }),
);

test('random confined operations do what they do on Linux', async () => {
  expect(await staysConfined(onGVisor, { seed: 9, numRuns: scaled(20) })).toContain('EXDEV');
});

test('a kernel that cannot be asked, for want of /proc, is not trusted', () => {
  const root = tree('l -> out', 'out/kept');
  const body = ({ posix, shim }, root) => {
    shim.start({ gVisor: true, noProc: true });
    posix.removeAt(root, 'l', { recursive: true });
  };
  inChild(body, root, { env: { LD_PRELOAD: buildShim() } });
  expect(fs.readdirSync(root, { recursive: true })).toEqual(['out', 'out/kept']);
});
