// One table of paths, run against every operation: unconfined, with openat2, and without it.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { isPortable, scaled } from '../support/environment';
import { despite, meddling, NO_OPENAT2 } from '../support/faults';
import { effectOf, OPERATIONS, SPARES } from '../support/operations';
import { asOrdinaryUser, attempt, outcomeOf } from '../support/process';
import { staysConfined } from '../support/properties';
import { add, tree } from '../support/tree';

const INSIDE = [
  ...['file = content', 'empty/', 'dir/file = deeper', 'dir/sub/', 'dir/up -> ..', ...SPARES],
  ...['to-file -> file', 'to-dir -> dir/sub', 'chain -> to-file', 'slashed -> file/', 'self -> .'],
  ...['dangling -> missing', 'loop -> loop', 'out -> ../outside', 'out-file -> ../outside/secret'],
  ...['out-new -> ../outside/new', 'return -> ../jail/file'],
];

const STAYING = [
  ...['file', 'file/', 'file/.', 'file/..', 'file/x', 'empty', 'empty/', 'empty/.', 'empty/..'],
  ...['dir', 'dir/file', 'dir//sub/../file', 'dir/sub/..', 'dir/up/file', 'dir/up', '.', './'],
  ...['to-file', 'to-file/', 'to-dir', 'to-dir/', 'to-dir/.', 'to-dir/../file', 'to-dir/new'],
  ...['chain', 'slashed', 'self/self/file', 'dangling', 'dangling/', 'dangling/x', 'loop', 'loop/'],
  ...['loop/x', 'new', 'new/', 'new/x', 'new/..', 'x'.repeat(256)],
];
const LEAVING = [
  ...['../outside/secret', '../outside/new', '../jail/file', 'dir/../../outside/secret'],
  ...[
    'out/secret',
    'out/new',
    'out/new/x',
    'absolute/secret',
    'dir/up/../outside/secret',
    'out/../jail/file',
  ],
];
// These lead out only for an operation that follows the last name, or may name no entry at all.
const LEAVING_AT_THE_END = [
  'out',
  'out/',
  'out/.',
  'out-file',
  'out-new',
  'return',
  'absolute',
  '..',
  '../',
  'dir/../..',
];

/** A top directory that holds `jail` and `outside`; `reset` makes it anew. */
function site() {
  const top = `${tree()}/top`;
  const reset = () => {
    posix.removeAt(posix.AT_FDCWD, top, { recursive: true, force: true });
    add(top, ['outside/secret = secret']);
    add(`${top}/jail`, [...INSIDE, `absolute -> ${top}/outside`]);
  };
  return { top, jail: `${top}/jail`, reset };
}

/** The effect of each path, with the tree made anew whenever one has changed it. */
async function effects({ top, reset }, paths, run) {
  reset();
  const pristine = JSON.stringify((await effectOf(top, () => {})).tree);
  const results = {};
  for (const path of paths) {
    results[path] = await effectOf(top, () => run(path));
    if (JSON.stringify(results[path].tree) !== pristine) reset();
  }
  return results;
}

function runner(jail, api, operation, beneath) {
  return async (path) => {
    using base = posix.opendir(jail, { beneath });
    return await operation.ours(api, base, path);
  };
}

describe.each(Object.entries(OPERATIONS))('%s', (_, operation) => {
  test('inside, every way does what node:fs does', async () => {
    const place = site();
    const { jail } = place;
    const free = await effects(place, STAYING, runner(jail, posix, operation, false));
    if (operation.theirs) {
      const theirs = (path) => operation.theirs(`${jail}/${path}`, jail);
      expect(free).toEqual(await effects(place, STAYING, theirs));
    }
    expect(await effects(place, STAYING, runner(jail, promises, operation, true))).toEqual(free);
    const portable = () => effects(place, STAYING, runner(jail, posix, operation, true));
    expect(await despite({ fail: NO_OPENAT2 }, portable)).toEqual(free);
  });

  test('a refused escape says so', async () => {
    const place = site();
    place.reset();
    const run = runner(place.jail, posix, operation, true);
    for (const fail of [[], NO_OPENAT2]) {
      for (const path of ['../outside/secret', 'absolute/secret', `${place.jail}/file`]) {
        const { error } = await meddling({ fail }, () => run(path));
        expect(error.message).toMatch(/^EXDEV: path leads out of a confined directory, /);
      }
    }
  });

  test('a path that leads out is EXDEV, and nothing outside changes', async () => {
    const place = site();
    const leaving = [...LEAVING, `${place.top}/outside/secret`, `${place.jail}/file`];
    const paths = [...leaving, ...LEAVING_AT_THE_END];
    const run = runner(place.jail, posix, operation, true);
    const results = await effects(place, paths, run);
    expect(await despite({ fail: NO_OPENAT2 }, () => effects(place, paths, run))).toEqual(results);

    place.reset();
    const outside = ({ tree }) => tree.filter((line) => !line.startsWith('/jail'));
    const pristine = await effectOf(place.top, () => {});
    for (const path of leaving)
      expect(results[path], path).toEqual({ ...pristine, outcome: 'EXDEV' });
    for (const path of paths) expect(outside(results[path]), path).toEqual(outside(pristine));
  });
});

test.each([
  'stat',
  'statMany',
  'walk',
  'diskUsage',
  'realpath',
  'open r',
  'open w',
  'access',
  'chmod',
  'chown',
  'utimes',
  'readdir',
])('%s through a last name that leads out is EXDEV', async (name) => {
  const place = site();
  const paths = ['out', 'out-file', 'out-new', 'return', 'absolute', '..'];
  if (name !== 'open w') paths.push('out/');
  const results = await effects(place, paths, runner(place.jail, posix, OPERATIONS[name], true));
  for (const path of paths) expect(results[path].outcome, path).toBe('EXDEV');
});

test.each([
  'lstat',
  'lstatMany',
  'readlink',
  'opendir',
  'open nofollow',
  'lchown',
  'lutimes',
  'link from',
])('a trailing slash does not let %s out', async (name) => {
  const place = site();
  const results = await effects(place, ['out/'], runner(place.jail, posix, OPERATIONS[name], true));
  expect(results['out/'].outcome).toBe('EXDEV');
});

test(
  'a lack of permission gives the same errors every way',
  asOrdinaryUser(async () => {
    const root = tree('sealed/f', 'passage/f', 'to-sealed -> sealed', ...SPARES);
    fs.chmodSync(`${root}/sealed`, 0o600);
    fs.chmodSync(`${root}/passage`, 0o100);
    const paths = [
      'sealed/f',
      'sealed/',
      'sealed/.',
      'sealed/..',
      'sealed/new/',
      'to-sealed/',
      'passage/f',
    ];
    for (const name of [
      'stat',
      'lstat',
      'statMany',
      'realpath',
      'open r',
      'open wx',
      'readdir',
      'mkdir',
    ]) {
      const outcomes = async (beneath) => {
        const run = runner(root, posix, OPERATIONS[name], beneath);
        return Promise.all(paths.map((path) => outcomeOf(() => run(path))));
      };
      const free = await outcomes(false);
      expect(free).toContain('EACCES');
      expect(await outcomes(true), name).toEqual(free);
      expect(await despite({ fail: NO_OPENAT2 }, () => outcomes(true)), name).toEqual(free);
    }
  }),
);

test.each(['ENOSYS', 'EPERM', 'EAGAIN'])(
  'when openat2 keeps giving %s, nothing changes',
  async (code) => {
    using base = posix.opendir(tree('a/f = abc', 'l -> a'), { beneath: true });
    const look = () => [
      posix.statAt(base, 'l/f').size,
      attempt(() => posix.openAt(base, 'l/../..')),
    ];
    const { value, injected } = await meddling({ fail: { calls: ['openat2'], code } }, look);
    expect(value).toEqual([3, 'EXDEV']);
    expect(injected > 0).toBe(!isPortable);
  },
);

test('chmod stays confined where neither the kernel nor the C library can decline a link', async () => {
  const top = tree('jail/f', 'jail/l -> f', 'jail/out -> ../secret', 'secret');
  using base = posix.opendirAt(top, 'jail', { beneath: true });
  const fail = [
    { calls: ['fchmodat2'], code: 'ENOSYS' },
    { calls: ['fchmodat'], code: 'ENOTSUP' },
  ];
  const change = () => ['l', 'out'].map((path) => attempt(() => posix.chmodAt(base, path, 0o604)));
  expect(await despite({ fail }, change)).toEqual([undefined, 'EXDEV']);
  expect(fs.statSync(`${top}/jail/f`).mode & 0o777).toBe(0o604);
});

test('on random trees of links the two confined ways agree, and the outside is untouched', async () => {
  const meddle = (play) => despite({ fail: NO_OPENAT2 }, play);
  const outcomes = await staysConfined(meddle, { seed: 7, numRuns: scaled(60) });
  expect(outcomes).toEqual(expect.arrayContaining(['EXDEV', 'ELOOP', 'ENOTDIR', undefined]));
});
