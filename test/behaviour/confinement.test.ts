import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isGVisor, isLinux, scaled } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import { attempt, fdLimit, inChild, inWorker } from '../support/process';
import { add, nest, numbered, tree } from '../support/tree';

const { opendir, opendirAt, realpathAt, statAt } = posix;
const beneath = true;

test('beneath says whether a Dir is confined, and cannot be turned off', () => {
  const root = tree('d/');
  using free = opendir(root);
  using confined = opendir(root, { beneath });
  using adopted = posix.fdopendir(fs.openSync(root, 'r'), { beneath });
  expect([free.beneath, confined.beneath, adopted.beneath]).toEqual([false, true, true]);
  expect(() => Object.assign(confined, { beneath: false })).toThrow(TypeError);
  for (const dir of [confined, adopted]) expect(attempt(() => statAt(dir, '..'))).toBe('EXDEV');
});

test('a Dir opened from a confined one is confined to itself', () => {
  using jail = opendir(tree('d/', 'f'), { beneath });
  using inner = opendirAt(jail, 'd', { beneath: false });
  using again = opendir(jail);
  expect([inner.beneath, again.beneath]).toEqual([true, true]);
  expect(attempt(() => statAt(inner, '../f'))).toBe('EXDEV');
  expect(statAt(jail, 'd/../f').isFile()).toBe(true);
});

test('its bare fd is not confined, and a look-alike is refused rather than taken for one', () => {
  const root = tree('d/');
  using jail = opendirAt(root, 'd', { beneath });
  expect(realpathAt(jail.fd, '..')).toBe(root);
  expect(attempt(() => statAt({ fd: jail.fd, beneath }, '..'))).toBe('ERR_INVALID_ARG_TYPE');
});

test('realpathAt is still absolute, and missing names cannot carry it out', () => {
  const root = tree('d/', 'l -> d');
  using jail = opendir(root, { beneath });
  expect(realpathAt(jail, 'l')).toBe(`${root}/d`);
  expect(attempt(() => realpathAt(jail, 'new/../../x', { allowMissing: true }))).toBe('EXDEV');
});

test('listing with dots tells nothing of the directory above', () => {
  using jail = opendir(tree('d/'), { beneath, dots: true, stat: true });
  const options = { dots: true, stat: true };
  const above = (entries) => [...entries].find((entry) => entry.name === '..');
  for (const entries of [
    jail,
    posix.readdir(jail, options),
    posix.readdirAt(jail, 'd/..', options),
  ]) {
    const { stat, error } = above(entries);
    expect([stat, error.code]).toEqual([undefined, 'EXDEV']);
  }
  expect(above(posix.readdirAt(jail, 'd', options)).stat.ino).toBe(statAt(jail, '.').ino);
});

test('long paths work, and do not get out by their length', () => {
  const root = tree();
  const deep = nest(root, 3000, 'dd');
  using jail = opendir(root, { beneath });
  expect(realpathAt(jail, `${deep}/${'../'.repeat(2999)}`)).toBe(`${root}/dd`);
  expect(statAt(jail, `${deep}/${'../'.repeat(3000)}`).ino).toBe(statAt(jail, '.').ino);
  expect(attempt(() => statAt(jail, `${deep}/${'../'.repeat(3001)}`))).toBe('EXDEV');
  expect(attempt(() => statAt(jail, './'.repeat(2 ** 19 + 1)))).toBe('ENAMETOOLONG');
});

test.runIf(isLinux)('a magic link of /proc is not followed', () => {
  using self = opendir('/proc/self', { beneath });
  for (const path of ['cwd', 'root/dev', 'exe']) {
    expect(
      attempt(() => posix.openAt(self, path)),
      path,
    ).toBe('EXDEV');
  }
});

test.each(ENTRY_POINTS)(
  'a %s walk follows links inside, and reports those that leave',
  async (_, api) => {
    const top = tree(
      'jail/a/f',
      'jail/b/in -> ../a',
      'jail/b/out -> ../../outside',
      'outside/secret',
    );
    add(top, [`jail/absolute -> ${top}/jail/a`]);
    using jail = opendirAt(top, 'jail', { beneath });
    const errors = [];
    const onError = ({ code, path }) => errors.push(`${code} ${path}`);
    const entries = await api.walk(jail, { follow: true, sort: 'name', onError }).toArray();
    expect(entries.map((entry) => entry.path + (entry.isSymbolicLink() ? '@' : ''))).toEqual([
      ...['a', 'a/f', 'absolute@', 'b', 'b/in', 'b/in/f', 'b/out@'],
    ]);
    expect(errors).toEqual(['EXDEV absolute', 'EXDEV b/out']);
    const strict = async () => api.walk(jail, { follow: true }).toArray();
    await expect(strict).rejects.toThrow('EXDEV: path leads out of a confined directory');
  },
);

describe('a walk through fifty directories that are chained by links', () => {
  const chain = () =>
    tree(
      'start/n -> ../all/d0',
      ...numbered(50, 'd').flatMap((d, i) => [`all/${d}/f`, `all/${d}/n -> ../d${i + 1}`]),
    );

  test.each(ENTRY_POINTS)('finds every file (%s)', async (_, api) => {
    using jail = opendir(chain(), { beneath });
    const files = await api.walk(jail, { follow: true, prune: 'all', match: 'f' }).toArray();
    expect(files).toHaveLength(50);
  });

  test.each([
    [5, 1],
    [5, 8],
    [20, 8],
  ])('and does so with %i fds to spare, on %i threads', (spare, threads) => {
    // On gVisor one walk takes seconds, and ten can outlast the child's time limit.
    const rounds = isGVisor ? 2 : 10;
    const counts = inChild(
      ({ posix, fs }, { root, spare, threads, rounds }) => {
        const jail = posix.opendir(root, { beneath: true });
        const hoard = [];
        try {
          for (;;) hoard.push(fs.openSync(root, 'r'));
        } catch {
          for (const fd of hoard.splice(0, spare)) fs.closeSync(fd);
        }
        const count = () =>
          posix.walk(jail, { follow: true, match: 'f', threads }).toArray().length;
        return Array.from({ length: rounds }, count);
      },
      { root: chain(), spare, threads, rounds },
      { via: fdLimit(256) },
    );
    // Each of the fifty starts a chain of its own.
    expect(counts).toEqual(Array(rounds).fill(50 + (50 * 51) / 2));
  });
});

describe('while another thread swaps a directory with a link', () => {
  const FILES = numbered(30);

  /** Runs `attack` until it says that it got out, or `rounds` times. Returns whether it did. */
  async function escapes(rounds, attack) {
    const top = tree('jail/victim/', 'outside/secret = secret');
    const jail = `${top}/jail`;
    add(`${top}/outside`, FILES);
    using base = opendir(jail, { beneath });
    const { worker, result } = inWorker(({ fs }, top) => {
      const victim = `${top}/jail/victim/d`;
      const steps = [
        (parked) => fs.renameSync(victim, parked),
        () => fs.symlinkSync(`${top}/outside`, victim),
        () => fs.unlinkSync(victim),
        (parked) => fs.renameSync(parked, victim),
      ];
      setImmediate(() => {
        for (let turn = 0; ; turn++) {
          try {
            for (const step of steps) step(`${top}/jail/parked${turn}`);
          } catch {
            // The other thread has just removed or replaced it.
          }
        }
      });
    }, top);
    await result;

    let escaped = false;
    for (let round = 0; round < rounds && !escaped; round++) {
      // Built aside and moved in whole, so that the set-up cannot itself be led out.
      add(`${jail}/next`, ['secret = harmless', ...FILES]);
      attempt(() => fs.mkdirSync(`${jail}/victim`));
      attempt(() => fs.renameSync(`${jail}/next`, `${jail}/victim/d`));
      escaped = attack(base, jail) || fs.readdirSync(`${top}/outside`).length !== FILES.length + 1;
    }
    await worker.terminate();
    return escaped;
  }

  const readsSecret = (read) => numbered(50).some(() => attempt(read) === 'secret');

  test('checking a path and then opening it is led out', async () => {
    const naive = (_, jail) =>
      readsSecret(() => {
        const path = `${jail}/victim/d/secret`;
        return fs.realpathSync.native(path).startsWith(`${jail}/`) && fs.readFileSync(path, 'utf8');
      });
    expect(await escapes(5000, naive)).toBe(true);
  });

  test('a confined openAt is not', async () => {
    const confined = (base) =>
      readsSecret(() => {
        const fd = posix.openAt(base, 'victim/d/secret');
        const content = fs.readFileSync(fd, 'utf8');
        posix.close(fd);
        return content;
      });
    expect(await escapes(scaled(300), confined)).toBe(false);
  });

  test('removing by path is led out', async () => {
    const removeByPath = (path) => {
      if (!fs.lstatSync(path).isDirectory()) return fs.unlinkSync(path);
      for (const name of fs.readdirSync(path)) attempt(() => removeByPath(`${path}/${name}`));
      fs.rmdirSync(path);
    };
    const naive = (_, jail) => void attempt(() => removeByPath(`${jail}/victim`));
    expect(await escapes(5000, naive)).toBe(true);
  });

  test('removeAt is not', async () => {
    const safe = (_, jail) =>
      void attempt(() => posix.removeAt(jail, 'victim', { recursive: true }));
    expect(await escapes(scaled(500), safe)).toBe(false);
  });
});
