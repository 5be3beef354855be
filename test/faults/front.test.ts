// In a sorted walk, reading ahead never holds up the directories whose entries must come next.
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { describe, expect, test } from 'vitest';
import { despite, heldUp, meddling, READS, release, STATS } from '../support/faults';
import { ENTRY_POINTS } from '../support/forest';
import { add, numbered, rootInMemory, tree } from '../support/tree';

const sort = 'name';
const PRUNES = [
  ['a RegExp', /^\.git$/],
  ['a function', (dir) => dir.name === '.git'],
];

function fill(directory, count) {
  add(directory, ['f']);
  for (const name of numbered(count - 1)) fs.linkSync(`${directory}/f`, `${directory}/${name}`);
}

let hugeRoot = '';

/** A directory of 60,000 files, which several tests read. */
function huge() {
  if (hugeRoot === '') {
    hugeRoot = tree('.git/', 'g/h/f', 'z');
    fill(hugeRoot, 60_000);
  }
  return hugeRoot;
}

test.for([
  [20, 3000],
  [45, 1500],
])(
  '%i later siblings of %i files leave room to read the front in parallel',
  async ([count, size]) => {
    const root = rootInMemory();
    add(
      root,
      numbered(200, 'a/src/main/java/com/acme/d').map((path) => `${path}/`),
    );
    for (const name of numbered(count, 'later')) fill(`${root}/${name}`, size);
    const delay = { calls: READS, under: `${root}/a`, ms: 10 };
    for (const [, api] of ENTRY_POINTS) {
      const { value, peakHeld } = await meddling({ delay }, () =>
        api.walk(root, { sort }).toPaths(),
      );
      expect(value).toHaveLength(206 + count * (1 + size));
      expect(peakHeld).toBeGreaterThan(6);
    }
  },
);

test('so do big siblings at each of three levels', async () => {
  const root = rootInMemory();
  add(
    root,
    numbered(100, 'a/a/a/a/a/d').map((path) => `${path}/`),
  );
  for (const level of ['', 'a/', 'a/a/']) {
    for (const name of numbered(20, 'later')) fill(`${root}/${level}${name}`, 2000);
  }
  const delay = [
    { calls: READS, under: `${root}/a`, ms: 10 },
    { calls: READS, under: '/a/d', ms: 200_000 },
  ];
  await despite({ delay }, async () => {
    const paths = promises.walk(root, { sort }).toPaths();
    // Beyond the reads of the siblings, which come and go.
    await setTimeout(300);
    await expect.poll(heldUp).toBeGreaterThan(2);
    release();
    expect(await paths).toHaveLength(105 + 60 * 2001);
  });
});

test('a big directory that is renamed in the middle of a sorted walk is read to its end', () => {
  const root = rootInMemory();
  // On its way down this chain, the walk has to close every directory that it can.
  add(root, [`big/a/${'d/'.repeat(12)}`]);
  fill(`${root}/big`, 3000);
  for (const stat of [false, true]) {
    const options = { sort, stat, threads: 1, maxOpen: 8 };
    const entries = [];
    for (const entry of posix.walk(root, options)) {
      entries.push(entry);
      if (entry.depth === 14) fs.renameSync(`${root}/big`, `${root}/moved`);
    }
    expect(entries.filter((entry) => entry.depth === 2 && !entry.error)).toHaveLength(3001);
    fs.renameSync(`${root}/moved`, `${root}/big`);
  }
});

describe.each(PRUNES)('with %s as prune', (_, prune) => {
  test.for([undefined, 1, 3])(
    'later directories that hang hold up no entry (threads: %s)',
    async (threads) => {
      const healthy = numbered(40, 'a/d').flatMap((dir) => numbered(8, `${dir}/sub/f`));
      const root = tree(...healthy, ...numbered(40, 'hung').map((name) => `${name}/`));
      await despite({ delay: { calls: READS, under: '/hung', ms: 200_000 } }, async () => {
        const paths = [];
        const reading = (async () => {
          for await (const { path } of promises.walk(root, { sort, prune, threads }))
            paths.push(path);
        })();
        await expect.poll(() => paths.length).toBe(401);
        await expect.poll(heldUp).toBeGreaterThan(0);
        release();
        await reading;
        expect(paths).toHaveLength(441);
      });
    },
  );

  test('a directory too big for the outbox comes whole and in order behind a pruned one', async () => {
    const root = huge();
    const expected = [...fs.readdirSync(root), 'g/h', 'g/h/f'].filter((name) => name !== '.git');
    const paths = await promises.walk(root, { sort, prune }).toPaths();
    expect(paths.join('\n')).toBe(
      expected
        .sort()
        .map((name) => `${root}/${name}`)
        .join('\n'),
    );
  });
});

describe.each(ENTRY_POINTS)('%s, with a RegExp as prune', (_, api) => {
  const prune = /^\.git$/;

  test('subdirectories of different parents are read in parallel', async () => {
    const root = tree(...numbered(150).flatMap((name) => [`${name}/sub/`, `${name}/.git/`]));
    const delay = { calls: READS, under: '/sub', ms: 10 };
    const { value, peakHeld } = await meddling({ delay }, () =>
      api.walk(root, { sort, prune }).toPaths(),
    );
    expect(value).toEqual(await api.walk(root, { sort, prune: '.git' }).toPaths());
    expect(peakHeld).toBeGreaterThan(6);
  });

  test('the first entries do not wait for the stats of a whole big directory', async () => {
    const root = huge();
    const { calls } = await meddling({}, async () => {
      for await (const _ of api.walk(root, { sort, prune, stat: true })) break;
    });
    expect(calls.filter((call) => STATS.includes(call)).length).toBeLessThan(58_000);
  });
});
