// Random sequences of calls on a Dir. The model is the list of its entries and an index into that.
import fs from 'node:fs';
import fc from 'fast-check';
import * as posix from 'posix-dirent';
import { expect, test } from 'vitest';
import { attempt, outcomeOf } from '../support/process';
import { bigDirectory, treeOnDisk } from '../support/tree';

const BATCH = 1024;
const CLOSED = 'ERR_DIR_CLOSED';

const count = fc.constantFrom(1, 1, 2, 300, BATCH - 1, BATCH, BATCH + 1, 9999, 9999);

/** Takes the model's next `count` names, or as many as are left. */
function advance(model, count) {
  const names = model.names.slice(model.index, model.index + count);
  model.index += names.length;
  return names;
}

const expectNames = (entries, names) => expect(entries.join('/')).toBe(names.join('/'));

// Each step does one thing to the Dir and to the model, and compares them. `n` is a random count.
const STEPS = {
  read(dir, model, n) {
    const entries = [];
    for (let left = n; left > 0; left--) {
      const entry = dir.read();
      if (entry === null) break;
      entries.push(entry);
    }
    expectNames(entries, advance(model, n));
  },

  iterate(dir, model, n) {
    const entries = [];
    for (const entry of dir) if (entries.push(entry) === n) break;
    expectNames(entries, advance(model, n));
  },

  async iterateLater(dir, model, n) {
    const entries = [];
    for await (const entry of dir) if (entries.push(entry) === n) break;
    expectNames(entries, advance(model, n));
  },

  async iterateSideBySide(dir, model) {
    const results = await Promise.all([1, 2, 3].map(() => dir[Symbol.asyncIterator]().next()));
    const entries = results.filter(({ done }) => !done).map(({ value }) => String(value));
    expectNames(entries.sort(), advance(model, 3).sort());
  },

  // The model does not know whether the entry was read ahead, so the rewind may be refused or not.
  async rewindDuringRead(dir, model) {
    const reading = dir[Symbol.asyncIterator]().next();
    const refusal = attempt(() => dir.rewind());
    const { value, done } = await reading;
    expectNames(done ? [] : [value], advance(model, 1));
    if (refusal === undefined) model.index = 0;
    else expect(refusal).toBe('ERR_DIR_CONCURRENT_OPERATION');
  },

  tell(dir, model) {
    model.marks.push({ position: dir.tell(), index: model.index });
  },

  seek(dir, model, n) {
    const { position, index } = model.marks.at(-1 - (n % model.marks.length));
    dir.seek(position);
    model.index = index;
    expect(dir.tell()).toBe(position);
  },

  seekInPlace(dir) {
    dir.seek(dir.tell());
  },

  rewind(dir, model) {
    dir.rewind();
    model.index = 0;
  },

  useAsBase(dir, model) {
    expectNames(posix.readdir(dir, { dots: model.dots }), model.names);
  },
};

const OPENERS = {
  opendir: (root, options) => posix.opendir(root, options),
  opendirAt: (root, options) => posix.opendirAt(root, '.', { ...options, beneath: true }),
  fdopendir: (root, options) => posix.fdopendir(fs.openSync(root, 'r'), options),
};

const plan = fc.record({
  opener: fc.constantFrom(...Object.keys(OPENERS)),
  options: fc.record({ dots: fc.boolean(), encoding: fc.constantFrom('utf8', 'buffer') }),
  steps: fc.array(fc.tuple(fc.constantFrom(...Object.keys(STEPS)), count), {
    maxLength: 30,
    size: 'max',
  }),
  closesDuringRead: fc.boolean(),
});

async function closeAndRetry(dir, model, duringRead) {
  const reading =
    duringRead && outcomeOf(async () => (await dir[Symbol.asyncIterator]().next()).value);
  dir.close();
  if (reading) expect([CLOSED, String(advance(model, 1)[0])]).toContain(String(await reading));
  for (const [name, step] of Object.entries(STEPS)) {
    if (name === 'rewindDuringRead') continue;
    expect(await outcomeOf(() => step(dir, model, 1)), name).toBe(CLOSED);
  }
}

// With the two dots, the third size fills a batch exactly.
test.each([0, 3, BATCH - 2, BATCH, 2 * BATCH + 50])(
  'a Dir of %i entries keeps its place through any sequence of calls',
  async (size) => {
    const root = bigDirectory(size, 'f', treeOnDisk());
    expect(posix.readdir(root).map(String).sort()).toEqual(fs.readdirSync(root).sort());

    const property = fc.asyncProperty(
      plan,
      async ({ opener, options, steps, closesDuringRead }) => {
        using dir = OPENERS[opener](root, options);
        const { dots } = options;
        const names = posix.readdir(root, { dots }).map(String);
        const model = { dots, names, index: 0, marks: [] };
        STEPS.tell(dir, model);
        for (const [name, n] of steps) await STEPS[name](dir, model, n);
        STEPS.read(dir, model, 2);
        await closeAndRetry(dir, model, closesDuringRead);
      },
    );
    await fc.assert(property, { seed: size, numRuns: 40 });
  },
);
