// Fails the first, second, … call of an operation in turn. Whatever fails, the outcome must be the
// whole right answer or a proper error, with no fd left open.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isQuick } from '../support/environment';
import { meddling, NO_OPENAT2 } from '../support/faults';
import { ENTRY_POINTS } from '../support/forest';
import { openFiles, settledThreadCount } from '../support/process';
import { add, numbered, tree } from '../support/tree';

const LONG = 'a-name-too-long-for-a-small-string';
const TREE = ['a/b/c/d/e/f', 'a/b/z/', `a/${LONG}/g = text`, 'a/up -> b/c', 'x/é', 'l -> a/b'];

/** An entry's own error is a proper one too. */
function described(entries) {
  const failed = entries.find((entry) => entry.error);
  if (failed) throw failed.error;
  return entries.map((entry) => `${entry.path} ${entry.type} ${entry.stat?.mode}`).sort();
}

async function withDir(api, root, options, use) {
  using dir = await api.opendir(root, options);
  return await use(dir);
}

async function modesOf(api, base) {
  const rows = await api.statManyAt(base, ['x/é', ...Array(6).fill('a/b'), 'a/up']);
  const failed = rows.errnos.findIndex(Boolean);
  if (failed !== -1) throw rows.error(failed);
  return [...rows.modes];
}

/** Makes the file `new`, says what it is, and removes it. */
const making = (make) => async (api, root) => {
  try {
    await make(api, root);
    const { mode, size } = fs.lstatSync(`${root}/new`);
    return [mode, size];
  } finally {
    fs.rmSync(`${root}/new`, { force: true });
  }
};

const LARGE = Buffer.alloc(2 ** 20 + 1, 'abc');

const SUBJECTS = {
  read: async (api, root) => {
    fs.writeFileSync(`${root}/large`, LARGE);
    return LARGE.equals(await api.readFileAt(root, 'large'));
  },
  write: making((api, root) => api.writeFileAt(root, 'new', LARGE, { flush: true })),
  'atomic write': making((api, root) => {
    fs.writeFileSync(`${root}/new`, '', { mode: 0o640 });
    return api.writeFileAt(root, 'new', 'text', { atomic: true });
  }),
  'atomic write of a new name, with no sync': making((api, root) =>
    api.writeFileAt(root, 'new', 'text', { atomic: true, durable: false }),
  ),
  copy: making((api, root) => api.copyFileAt(root, `a/${LONG}/g`, root, 'new')),
  mkfifo: making((api, root) => api.mkfifoAt(root, 'new')),
  mknod: making((api, root) => api.mknodAt(root, 'new', fs.constants.S_IFIFO | 0o600)),
  mkdtemp: async (api, root) => fs.statSync(`${root}/${await api.mkdtempAt(root, LONG)}`).mode,
  listing: async (api, root) =>
    described(await api.readdirAt(root, 'a', { stat: true, sort: 'name' })),
  stream: (api, root) =>
    withDir(api, root, { stat: true }, async (dir) => {
      const entries = [];
      for await (const entry of api === posix ? [...dir] : dir) entries.push(entry);
      return described(entries);
    }),
  resolve: (api, root) => withDir(api, root, {}, (dir) => api.realpathAt(dir, `l/../${LONG}`)),
  'resolve of a missing name': (api, root) =>
    withDir(api, root, {}, (dir) => api.realpathAt(dir, 'l/c/../new', { allowMissing: true })),
  'confined stat': (api, root) =>
    withDir(api, root, { beneath: true }, async (dir) => (await api.statAt(dir, 'l/../up')).mode),
  'many stats': (api, root) => modesOf(api, root),
  'many confined stats': (api, root) =>
    withDir(api, root, { beneath: true }, (dir) => modesOf(api, dir)),
  'confined walk below the base': (api, root) =>
    withDir(api, root, { beneath: true }, async (dir) => {
      const entries = await api.walkAt(dir, 'l/../up/d', { follow: true }).toArray();
      return [described(entries), await api.diskUsageAt(dir, 'x')];
    }),
  walk: async (api, root) => described(await api.walk(root, { match: '[[:alpha:]]*' }).toArray()),
  'walk with everything on': async (api, root) => {
    const options = { maxOpen: 4, follow: true, stat: true, sort: 'name', prune: () => false };
    return described(await api.walk(root, options).toArray());
  },
  'disk usage': (api, root) => api.diskUsage(root, { maxOpen: 4 }),
  remove: async (api, root) => {
    await api.removeAt(root, 'a', { recursive: true, maxOpen: 4 });
    return fs.readdirSync(root);
  },
};

/** Returns how many runs ended in an error. `lasting` fails every call from the nth on. */
async function sweep(subject, api, rule, { lasting = false, distortions = {} } = {}) {
  const root = tree(...TREE);
  const run = () => subject(api, root);
  const expected = await run();
  const fds = openFiles();
  let errors = 0;
  for (let nth = 1; ; nth++) {
    if (subject === SUBJECTS.remove) {
      fs.rmSync(`${root}/a`, { recursive: true, force: true });
      add(root, TREE.slice(0, 4));
    }
    const fail = [
      ...(distortions.noProc ? [NO_OPENAT2] : []),
      { ...rule, from: nth, to: lasting ? undefined : nth },
    ];
    const { value, error, injected } = await meddling({ ...distortions, fail }, run);
    const where = `${rule.code} at call ${nth}`;
    expect(openFiles(), where).toBe(fds);
    if (error) {
      expect(error, where).toMatchObject({ code: rule.code, syscall: expect.stringMatching(/./) });
      errors++;
    } else {
      expect(value, where).toEqual(expected);
    }
    if (injected === 0) return errors;
  }
}

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  describe.each(Object.entries(SUBJECTS))('%s', (_, subject) => {
    // Both entry points run the same native code, so the quick run repeats only some of the sweeps.
    const isRepeat = isQuick && api !== posix;

    test.skipIf(isRepeat)('EINTR anywhere changes nothing', async () => {
      expect(await sweep(subject, api, { code: 'EINTR' })).toBe(0);
    });

    const quickCodes = isRepeat ? ['EMFILE'] : ['EIO', 'EMFILE'];
    test.each(isQuick ? quickCodes : ['EIO', 'EMFILE', 'ENOMEM'])(
      '%s anywhere, once or for good',
      async (code) => {
        await sweep(subject, api, { code });
        expect(await sweep(subject, api, { code }, { lasting: true })).toBeGreaterThan(0);
      },
    );

    test.skipIf(isRepeat)('EIO anywhere, with no d_type, /proc or openat2', async () => {
      const distortions = { unknownTypes: true, noProc: true };
      expect(await sweep(subject, api, { code: 'EIO' }, { distortions })).toBeGreaterThan(0);
    });

    test('a failed allocation anywhere is ENOMEM', async () => {
      expect(await sweep(subject, api, { calls: ['new'], code: 'ENOMEM' })).toBeGreaterThan(0);
    });
  });

  test.each(isQuick ? [1, 3] : [1, 2, 3, 4])(
    'it goes on with the threads before number %i',
    async (from) => {
      const root = tree(...numbered(300).map((name) => `${name}/`));
      await settledThreadCount();
      const fail = { calls: ['pthread_create'], code: 'EAGAIN', from };
      const { value, error, injected } = await meddling({ fail }, () =>
        api.walk(root, { threads: 8 }).toArray(),
      );
      expect(injected).toBeGreaterThan(0);
      if (api === posix || from > 1) expect(value).toHaveLength(300);
      else expect(error).toMatchObject({ code: 'EAGAIN', syscall: 'pthread_create', path: root });
    },
  );
});
