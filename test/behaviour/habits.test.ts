// What people type from their habits with node:fs either works or says why not.
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import vm from 'node:vm';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isLinux, isPortable } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import { snapshot } from '../support/operations';
import { asOrdinaryUser, inChild, outcomeOf } from '../support/process';
import { namesOf, tree } from '../support/tree';

const modeOf = (path) => fs.statSync(path).mode & 0o777;
const failure = (action) =>
  (async () => action())().then(
    () => expect.fail('It succeeded'),
    (error) => error,
  );

/** Right arguments for every function, up to its last parameter. */
const callsIn = (root) => ({
  accessAt: [root, 'f', posix.R_OK],
  chmodAt: [root, 'f', 0o600, undefined],
  chownAt: [root, 'f', -1, -1, undefined],
  close: [999_999],
  copyFileAt: [root, 'f', root, 'g', undefined],
  createReadStreamAt: [root, 'f', undefined],
  createWriteStreamAt: [root, 'f', undefined],
  diskUsage: [root, undefined],
  diskUsageAt: [root, 'd', undefined],
  fdopendir: [999_999, undefined],
  fromBytes: [Buffer.of(1)],
  linkAt: [root, 'f', root, 'g'],
  lstatAt: [root, 'f', undefined],
  mkdirAt: [root, 'g', undefined],
  mkdtempAt: [root, 'g', undefined],
  mkfifoAt: [root, 'g', 0o666],
  mknodAt: [root, 'g', fs.constants.S_IFIFO, 0],
  openAt: [root, 'f', 'w', 0o666],
  opendir: [root, undefined],
  opendirAt: [root, 'd', undefined],
  readFileAt: [root, 'f', undefined],
  readdir: [root, undefined],
  readdirAt: [root, 'd', undefined],
  readdirColumns: [root, undefined],
  readlinkAt: [root, 'l', undefined],
  realpathAt: [root, 'f', undefined],
  removeAt: [root, 'f', undefined],
  renameAt: [root, 'f', root, 'g', undefined],
  rmdirAt: [root, 'd'],
  statAt: [root, 'f', undefined],
  statManyAt: [root, ['f'], undefined],
  symlinkAt: ['f', root, 'g'],
  toBytes: ['f'],
  unlinkAt: [root, 'f'],
  utimesAt: [root, 'f', 1, 1, undefined],
  walk: [root, undefined],
  walkAt: [root, 'd', undefined],
  writeFileAt: [root, 'f', 'new', undefined],
});

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test('every function refuses an unknown option and a callback, and does nothing', async () => {
    const root = tree('f = old', 'd/', 'l -> f');
    const before = snapshot(root);
    const functions = Object.keys(api).filter((name) => /^[a-z]/.test(name) && name !== 'default');
    expect(Object.keys(callsIn(root))).toEqual(functions.sort());
    for (const [name, args] of Object.entries(callsIn(root))) {
      const required = args.filter((arg) => arg !== undefined);
      for (const leading of [args, required]) {
        const withOption = await failure(() => api[name](...leading, { beneeth: true }));
        const withCallback = await failure(() => api[name](...leading, () => {}));
        expect([withOption.name, withCallback.name], name).toEqual(['TypeError', 'TypeError']);
        expect(withOption.message, name).toContain('beneeth');
        expect(withCallback.message, name).toContain('posix-dirent/promises');
      }
    }
    expect(snapshot(root)).toEqual(before);
  });

  test.each([
    ['readdir', 'ERR_INVALID_ARG_VALUE'],
    ['opendir', 'ERR_INVALID_ARG_VALUE'],
    ['walk', 'ERR_INVALID_ARG_VALUE'],
    ['readdirColumns', 'ERR_INVALID_ARG_TYPE'],
    ['diskUsage', 'ERR_INVALID_ARG_TYPE'],
  ])(
    'a path in the place of the options of %s points to the calls that take one',
    async (name, code) => {
      for (const path of ['sub', Buffer.from('sub'), pathToFileURL('sub')]) {
        expect((await failure(() => api[name]('.', path))).message).toContain(
          'readdirAt or opendirAt',
        );
      }
      expect((await failure(() => api[name]('.', 'sub'))).code).toBe(code);
    },
  );

  test('options in the place of a mode or flags are named too', async () => {
    expect((await failure(() => api.accessAt('.', '.', { follow: false }))).message).toContain(
      'follow',
    );
    expect((await failure(() => api.statAt('.', '..', { beneath: true }))).message).toContain(
      'options.beneath',
    );
    expect((await failure(() => api.readdir('.', Promise.resolve({})))).name).toBe('TypeError');
  });

  test('what map and forEach add to the arguments is harmless', async () => {
    const root = tree('a', 'b');
    const stats = await Promise.all(['a', 'b'].map(api.lstatAt.bind(null, root)));
    expect(stats.map((stat) => stat.isFile())).toEqual([true, true]);
    new Set([Buffer.from('a'), pathToFileURL(`${root}/b`)]).forEach(
      posix.unlinkAt.bind(null, root),
    );
    expect(fs.readdirSync(root)).toEqual([]);
  });

  test('harmless spellings are accepted', async () => {
    const root = tree('l -> .');
    expect(namesOf(await api.readdir(root, 'utf-8'))).toEqual(['l']);
    expect(namesOf(await api.readdir(root, { recursive: false, encoding: 'UTF-8' }))).toEqual([
      'l',
    ]);
    expect(await api.readlinkAt(root, 'l', 'buffer')).toEqual(Buffer.from('.'));
    using dir = await api.opendir(root, { bufferSize: 64, recursive: false });
    expect([dir.path, `${dir.readSync()}`, dir.readSync()]).toEqual([root, 'l', null]);
    expect(() => dir.read(() => {})).toThrow('/promises');
    expect(() => dir.close(() => {})).toThrow('/promises');
    dir.closeSync();
    expect(await outcomeOf(() => dir.read())).toBe('ERR_DIR_CLOSED');
  });

  test('a base that cannot be opened is named, and a good one is not', async () => {
    const root = tree('f');
    const bad = `${root}/nowhere`;
    for (const action of [
      () => api.statAt(bad, 'f'),
      () => api.readdirAt(Buffer.from(bad), 'f'),
      () => api.realpathAt(bad, 'f'),
      () => api.mkdirAt(bad, 'f', { recursive: true }),
      () => api.renameAt(root, 'f', bad, 'g'),
      () => api.linkAt(bad, 'f', root, 'g'),
      () => api.removeAt(bad, 'f', { recursive: true }),
      () => api.writeFileAt(bad, 'f', '', { atomic: true }),
    ]) {
      const { code, path, message } = await failure(action);
      expect([code, path], `${action}`).toEqual(['ENOENT', 'f']);
      expect(message, `${action}`).toContain(`the base '${bad}'`);
    }
    expect((await failure(() => api.statAt(root, 'g'))).message).not.toContain('base');
    expect((await failure(() => api.statAt(999_999, 'g'))).message).toContain('fd 999999');
  });

  test('a URL and a promise of another realm are recognised', async () => {
    const root = tree('d/f');
    const { href, protocol } = pathToFileURL(root);
    expect(namesOf(await api.readdir({ href, protocol }))).toEqual(['d']);
    const foreign = () => vm.runInNewContext('Promise.resolve(false)');
    for (const filter of ['prune', 'match']) {
      const walking = () => api.walk(root, { [filter]: foreign }).toArray();
      expect(await outcomeOf(walking)).toBe('ERR_INVALID_RETURN_VALUE');
    }
  });

  test.each([false, true])(
    'chmodAt with follow: false spares a link’s target (beneath: %s)',
    async (beneath) => {
      const root = tree('f', 'd/', 'lf -> f', 'ld -> d');
      using dir = posix.opendir(root, { beneath });
      const chmod = (path, mode) =>
        outcomeOf(() => api.chmodAt(dir, path, mode, { follow: false }));
      expect([await chmod('f', 0o600), await chmod('d/', 0o700)]).toEqual([undefined, undefined]);
      const outcomes = [
        await chmod('lf', 0o777),
        await chmod('ld', 0o777),
        await chmod('ld/', 0o777),
      ];
      if (isLinux) expect(outcomes).toEqual(['ENOTSUP', 'ENOTSUP', 'ENOTDIR']);
      expect([modeOf(`${root}/f`), modeOf(`${root}/d`)]).toEqual([0o600, 0o700]);
    },
  );

  test('statAt takes follow and throwIfNoEntry', async () => {
    const root = tree('f', 'gone -> missing', 'loop -> loop');
    const quiet = { throwIfNoEntry: false };
    expect((await api.statAt(root, 'gone', { follow: false })).isSymbolicLink()).toBe(true);
    for (const path of ['missing', 'f/x', 'gone'])
      expect(await api.statAt(root, path, quiet)).toBeUndefined();
    expect(await api.lstatAt(root, 'missing', quiet)).toBeUndefined();
    expect((await api.lstatAt(root, 'gone', quiet)).isSymbolicLink()).toBe(true);
    expect(await outcomeOf(() => api.statAt(root, 'loop', quiet))).toBe('ELOOP');
  });

  test('the constants of access and utimes are exported', async () => {
    const root = tree('plain.txt');
    for (const name of ['F_OK', 'R_OK', 'W_OK', 'X_OK']) expect(api[name]).toBe(fs.constants[name]);
    expect(await outcomeOf(() => api.accessAt(root, 'plain.txt', api.X_OK))).toBe('EACCES');
    await api.utimesAt(root, 'plain.txt', 5, 6);
    await api.utimesAt(root, 'plain.txt', api.UTIME_OMIT, api.UTIME_NOW);
    const { atimeMs, mtimeMs, ctimeMs } = fs.statSync(`${root}/plain.txt`);
    // Apple's C library reads the clock itself, a moment before the kernel does.
    expect([atimeMs, Math.abs(mtimeMs - ctimeMs) < 10_000]).toEqual([5000, true]);
  });

  test('every Stats has the birth time, or 0 on the plain POSIX build', async () => {
    const root = tree('f', 'l -> f');
    fs.utimesSync(`${root}/f`, 4e9, 4e9);
    const theirs =
      isPortable && isLinux ? 0n : fs.statSync(`${root}/f`, { bigint: true }).birthtimeNs;
    using dir = await api.opendir(root, { stat: true, beneath: true });
    const walked = await api.walk(dir, { stat: true, follow: true }).toArray();
    const listed = [...dir, ...(await api.readdir(root, { stat: true }))].filter((e) => e.isFile());
    const stats = [
      await api.statAt(dir, 'l'),
      ...[...walked, ...listed].map((entry) => entry.stat),
    ];
    expect(stats.map((stat) => stat.birthtimeNs)).toEqual(Array(5).fill(theirs));
    expect(stats[0].birthtimeMs).toBeCloseTo(Number(theirs) / 1e6, 2);
    expect(stats[0].birthtime).toEqual(new Date(Math.round(stats[0].birthtimeMs)));
  });

  test('a type given by name points to DT_REG', async () => {
    expect((await failure(() => api.walk('.', { types: ['file'] }))).message).toContain('DT_REG');
  });
});

test('an unknown option that is undefined is no option, and a file can be read as a "buffer"', () => {
  const options = { encoding: 'buffer', unknown: undefined };
  expect(posix.readFileAt(tree('f = text'), 'f', options)).toEqual(Buffer.from('text'));
});

test('a property that has been added to Object.prototype is not an unknown option', () => {
  const outcomes = inChild(async ({ posix, promises, load }, root) => {
    const foreign = load('node:vm').runInNewContext('Object.prototype.other = 1; ({ dots: true })');
    Object.prototype.extra = () => {};
    const codeOf = (options) => promises.readdir(root, options).catch((error) => error.code);
    return [
      posix.statAt(root, 'f', { follow: false }).size,
      posix.walk(root, Object.create({ stat: true })).toArray()[0].stat.size,
      posix.readdir(root, foreign).length,
      await posix.createReadStreamAt(root, 'f', { encoding: 'utf8' }).toArray(),
      await codeOf({ extra: 1 }),
      await codeOf(Object.create({ extra: 1 })),
      await codeOf(Object.create(Object.assign(Object.create(null), { typo: 1 }))),
    ];
  }, tree('f = text'));
  expect(outcomes).toEqual([4, 4, 3, ['text'], ...Array(3).fill('ERR_INVALID_ARG_VALUE')]);
});

test('beyond the depth that is asked for, an entry and a stat print as their class', () => {
  const [entry] = posix.readdir(tree('f'), { stat: true });
  expect(inspect([entry, entry.stat], { depth: 0 })).toBe('[ [Dirent], [Stats] ]');
});

test(
  'the error of an entry has its path as a string, whatever the encoding',
  asOrdinaryUser(() => {
    const root = tree('é');
    fs.chmodSync(root, 0o444);
    const [{ error }] = posix.readdir(root, { stat: true, encoding: 'buffer' });
    expect(error).toMatchObject({ code: 'EACCES', path: `${root}/é` });
  }),
);
