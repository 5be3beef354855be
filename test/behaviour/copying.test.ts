// copyFileAt, and the calls that make temporary directories, FIFOs and devices.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { hasByteNames, isGVisor, isLinux, isRoot } from '../support/environment';
import { modeOf, read } from '../support/files';
import { ENTRY_POINTS } from '../support/forest';
import { snapshot } from '../support/operations';
import { asOrdinaryUser, outcomeOf } from '../support/process';
import { tree } from '../support/tree';

const { S_IFCHR, S_IFIFO } = fs.constants;

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  const copy = (root, from, to, options) =>
    outcomeOf(() => api.copyFileAt(root, from, root, to, options));

  test.each(['new', 'shorter', 'longer'])(
    'a copy onto a %s file has the content and the mode, less set-id',
    async (name) => {
      const root = tree('shorter = x');
      const bytes = randomBytes(2_500_000);
      fs.writeFileSync(`${root}/longer`, Buffer.alloc(3_000_000));
      fs.writeFileSync(`${root}/f`, bytes);
      fs.chmodSync(`${root}/f`, 0o6772);
      await copy(root, 'f', name, { signal: new AbortController().signal });
      expect([fs.readFileSync(`${root}/${name}`).equals(bytes), modeOf(`${root}/${name}`)]).toEqual(
        [true, 0o772],
      );
    },
  );

  test('links are followed on both sides, a dangling one too', async () => {
    const root = tree('f = text', 'from -> f', 'to -> d/made', 'd/');
    await copy(root, 'from', 'to');
    expect([read(`${root}/d/made`), fs.readlinkSync(`${root}/to`)]).toEqual(['text', 'd/made']);
  });

  test(
    'two names for one file change nothing',
    asOrdinaryUser(async () => {
      const root = tree('f = text', 'soft -> f');
      fs.linkSync(`${root}/f`, `${root}/hard`);
      fs.chmodSync(`${root}/f`, 0o4644);
      const before = snapshot(root);
      for (const name of ['f', 'soft', './f'])
        expect(await copy(root, 'f', name), name).toBeUndefined();
      expect(snapshot(root)).toEqual(before);
      expect([await copy(root, 'f', 'hard'), read(`${root}/f`)]).toEqual([undefined, 'text']);
    }),
  );

  test('a refusal leaves the destination as it was', async () => {
    const root = tree('f = text', 'to = old', 'd/', 'dangling -> missing');
    posix.mkfifoAt(root, 'pipe');
    const before = snapshot(root);
    const noReplace = true;
    expect([
      await copy(root, 'pipe', 'to'),
      await copy(root, '/dev/null', 'to'),
      await copy(root, 'd', 'new'),
      await copy(root, 'f', 'to', { noReplace }),
      await copy(root, 'f', 'dangling', { noReplace }),
      await copy(root, 'f', 'to', { signal: AbortSignal.abort() }),
    ]).toEqual(['EINVAL', 'EINVAL', 'EISDIR', 'EEXIST', 'EEXIST', 'ABORT_ERR']);
    expect(snapshot(root)).toEqual(before);
    const missing = async () => api.copyFileAt(root, 'missing', root, 'to');
    await expect(missing).rejects.toMatchObject({
      code: 'ENOENT',
      syscall: 'copyfile',
      path: 'missing',
      dest: 'to',
    });
  });

  test.runIf(isLinux).each(['/proc/version', '/proc/sys/kernel/hostname'])(
    '%s is copied whole, though it has no size',
    async (path) => {
      const root = tree();
      await copy(root, path, 'f');
      expect(read(`${root}/f`)).toBe(read(path));
    },
  );

  test('each base confines its own path', async () => {
    const root = tree('a/f = text', 'b/');
    using free = posix.opendirAt(root, 'a');
    using jail = posix.opendirAt(root, 'b', { beneath: true });
    await api.copyFileAt(free, '../a/f', jail, 'g');
    await api.copyFileAt(jail, 'g', free, '../h');
    expect(read(`${root}/h`)).toBe('text');
    expect(await outcomeOf(() => api.copyFileAt(free, 'f', jail, '../i'))).toBe('EXDEV');
  });

  test('mkdtempAt adds six characters, and its path is valid from the base', async () => {
    using dir = posix.opendir(tree('d/'), { beneath: true });
    const prefix = hasByteNames ? 'd/\udcffXXXXXX' : 'd/XXXXXX';
    const made = [await api.mkdtempAt(dir, prefix), await api.mkdtempAt(dir, prefix)];
    expect(new Set(made).size).toBe(2);
    for (const path of made) {
      expect(path.replace(/[A-Za-z\d]{6}$/, '')).toBe(prefix);
      expect(posix.statAt(dir, path).mode & 0o777).toBe(0o700);
    }
    expect(await api.mkdtempAt(dir, '', 'buffer')).toEqual(
      Buffer.from(posix.readdir(dir).find((e) => e.name !== 'd').name),
    );
    await expect(async () => api.mkdtempAt(dir, 'no/x')).rejects.toMatchObject({
      code: 'ENOENT',
      syscall: 'mkdtemp',
      path: 'no/xXXXXXX',
    });
  });

  test('mkfifoAt and mknodAt make a FIFO, under the umask', async () => {
    const root = tree('model');
    await api.mkfifoAt(root, 'a');
    await api.mkfifoAt(root, 'b', '600');
    await api.mknodAt(root, 'c', S_IFIFO | 0o400);
    const modes = ['a', 'b', 'c'].map((name) => fs.lstatSync(`${root}/${name}`).mode - S_IFIFO);
    expect(modes).toEqual([modeOf(`${root}/model`), 0o600, 0o400]);
    expect(await outcomeOf(() => api.mkfifoAt(root, 'a'))).toBe('EEXIST');
  });

  test.skipIf(!isRoot || isGVisor)(
    'mknodAt makes a device, and refuses a number that would be cut short',
    async () => {
      const root = tree();
      const { rdev } = posix.statAt('/dev', 'null');
      await api.mknodAt(root, 'null', S_IFCHR | 0o600, rdev);
      expect(fs.lstatSync(`${root}/null`)).toMatchObject({ mode: S_IFCHR | 0o600, rdev });
      const make = (...args) => outcomeOf(() => api.mknodAt(root, 'other', ...args));
      expect(await make(S_IFCHR, 2 ** 32 + rdev)).toBe('EINVAL');
      expect([await make(2 ** 16), await make(S_IFCHR, -1)]).toEqual(
        Array(2).fill('ERR_OUT_OF_RANGE'),
      );
    },
  );
});
