// Listings that are big enough to be read and inspected on several threads.
import fs from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { isQuick } from '../support/environment';
import { despite, meddling, STATS } from '../support/faults';
import { ENTRY_POINTS } from '../support/forest';
import { settledThreadCount } from '../support/process';
import { bigDirectory, namesOf } from '../support/tree';

let root = '';
beforeAll(() => {
  root = bigDirectory(12 * 1024);
});

describe.each(ENTRY_POINTS)('%s', (_, { readdir }) => {
  test('each entry gets its own stat, in the order asked for', async () => {
    const sorted = await readdir(root, { stat: true, sort: 'name' });
    expect(namesOf(sorted)).toEqual(fs.readdirSync(root));
    const unsorted = await readdir(root, { stat: true });
    expect(namesOf(unsorted)).toEqual(namesOf(await readdir(root)));
    expect([...sorted, ...unsorted].filter((entry) => entry.stat.ino !== entry.ino)).toEqual([]);
  });

  test('a sorted one still finds the types that d_type does not give', async () => {
    const entries = await despite({ unknownTypes: true }, () => readdir(root, { sort: 'inode' }));
    expect(entries.filter((entry) => entry.isFile())).toHaveLength(12 * 1024);
  });

  test.each([{}, { stat: true }, { sort: 'name' }])(
    'a late failure is an error, with %o',
    async (options) => {
      const fail = { calls: ['readdir'], code: 'EIO', from: 11_000, to: 11_000 };
      expect((await meddling({ fail }, () => readdir(root, options))).error.code).toBe('EIO');
    },
  );

  test('a failed allocation on any thread is ENOMEM, or no harm', async () => {
    const outcomes = new Set();
    for (let from = 1; from < 120; from += isQuick ? 7 : 3) {
      const fail = { calls: ['new'], code: 'ENOMEM', from, to: from };
      const { value, error } = await meddling({ fail }, () => readdir(root, { stat: true }));
      outcomes.add(error?.code ?? value.filter((entry) => entry.stat).length);
    }
    outcomes.delete(12 * 1024);
    expect(outcomes).toEqual(new Set(['ENOMEM']));
  });

  test('it needs no thread, and a small one asks for none', async () => {
    const small = bigDirectory(1000);
    await settledThreadCount();
    const fail = { calls: ['pthread_create'], code: 'EAGAIN' };
    expect((await meddling({ fail }, () => readdir(small, { stat: true }))).injected).toBe(0);
    const { value, calls } = await meddling({ fail }, () => readdir(root, { stat: true }));
    expect([value.length, calls.filter((call) => STATS.includes(call)).length]).toEqual([
      12 * 1024,
      12 * 1024,
    ]);
  });
});
