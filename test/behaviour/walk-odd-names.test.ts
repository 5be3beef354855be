// Odd names, crossed with every kind of `match` and `prune`, in both encodings.
import fs from 'node:fs';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { fromBytes, toBytes } from 'posix-dirent';
import { expect, test } from 'vitest';
import { hasByteNames, scaled } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import { tree } from '../support/tree';

// The second half of 💀 is also the surrogate that stands for the byte 0x80.
const CHARACTERS = [
  ...'aqZ.- \n*?[]\\!{(ß中💀😀',
  ...(hasByteNames ? ['\udcff', '\udcc3', '\udcf0'] : []),
];

const name = fc
  .array(fc.constantFrom(...CHARACTERS), { minLength: 1, maxLength: 3 })
  .map((characters) => characters.join(''))
  .filter((text) => text !== '.' && text !== '..');

// Each name is used for a directory, and for a file in each directory.
const names = fc.uniqueArray(name, { minLength: 3, maxLength: 6 });

const escaped = (character) => (/[*?[\]\\!{(-]/.test(character) ? `\\${character}` : character);
const coded = (character) => `\\u{${character.codePointAt(0).toString(16)}}`;
const swapped = (character) => ({ a: 'A', q: 'Q', Z: 'z' })[character] ?? character;

// The ways to turn one character of a name into a piece of a pattern, and of the same RegExp.
const PIECES = {
  same: (c) => [escaped(c), coded(c)],
  otherCase: (c) => [escaped(swapped(c)), coded(swapped(c))],
  any: () => ['?', '.'],
  rest: () => ['*', '.*'],
  among: (c) => [`[q${escaped(c)}]`, `[q${coded(c)}]`],
  except: (c) => [`[!${escaped(c)}]`, `[^${coded(c)}]`],
};

// A part of a filter is made from one of the tree's names, so that it often matches.
const part = fc.record({
  name: fc.nat(99),
  pieces: fc.array(fc.constantFrom('same', 'same', 'same', ...Object.keys(PIECES)), {
    minLength: 3,
    maxLength: 3,
  }),
});

const filter = fc.record({
  kind: fc.constantFrom(
    'none',
    'string',
    'strings',
    'RegExp',
    'RegExps',
    'mixed',
    'mixed',
    'function',
  ),
  parts: fc.tuple(part, part),
});

/** The filter as an option, and a plain test of a name that means the same. */
function realize({ kind, parts }, names, ignoreCase) {
  const [first, second] = parts.map(({ name, pieces }) => {
    const pairs = [...names[name % names.length]].map((c, i) => PIECES[pieces[i]](c));
    const [pattern, source] = [0, 1].map((side) => pairs.map((pair) => pair[side]).join(''));
    return {
      pattern,
      regExp: new RegExp(`^${source}$`, 'su'),
      patternAsRegExp: new RegExp(`^${source}$`, ignoreCase ? 'isu' : 'su'),
    };
  });
  const [option, ...meaning] = {
    none: [undefined],
    string: [first.pattern, first.patternAsRegExp],
    strings: [[first.pattern, second.pattern], first.patternAsRegExp, second.patternAsRegExp],
    RegExp: [first.regExp, first.regExp],
    RegExps: [[first.regExp, second.regExp], first.regExp, second.regExp],
    mixed: [[first.regExp, second.pattern], first.regExp, second.patternAsRegExp],
    function: [(entry) => first.regExp.test(asText(entry.name)), first.regExp],
  }[kind];
  return { option, passes: (name) => meaning.some((regExp) => regExp.test(name)) };
}

const asText = (name) => (typeof name === 'string' ? name : fromBytes(name));
const byBytes = (a, b) => Buffer.compare(toBytes(a), toBytes(b));

const walk = fc.record({
  match: filter,
  prune: filter,
  ignoreCase: fc.boolean(),
  encoding: fc.constantFrom('utf8', 'buffer'),
  stat: fc.boolean(),
});
const walks = fc.array(walk, { minLength: 25, maxLength: 25 });

test.each(ENTRY_POINTS)('%s: every kind of filter sees a name as it is', async (entry, api) => {
  const property = fc.asyncProperty(names, walks, async (unsorted, walks) => {
    const names = unsorted.toSorted(byBytes);
    const root = tree();
    for (const dir of names) {
      fs.mkdirSync(toBytes(`${root}/${dir}`));
      for (const file of names) fs.writeFileSync(toBytes(`${root}/${dir}/${file}`), '');
    }

    for (const given of walks) {
      const { ignoreCase, encoding } = given;
      const match = realize(given.match, names, ignoreCase);
      const prune = realize(given.prune, names, ignoreCase);
      const entered = names.filter((dir) => !prune.passes(dir));
      const reported = names.filter((name) => match.option === undefined || match.passes(name));
      const expected = entered.flatMap((dir) => [
        ...(reported.includes(dir) ? [`${root}/${dir}`] : []),
        ...reported.map((file) => `${root}/${dir}/${file}`),
      ]);

      const options = { ...given, match: match.option, prune: prune.option, sort: 'name' };
      const paths = await api.walk(root, options).toPaths();
      const entries = await api.walk(root, options).toArray();
      const where = inspect(options);
      expect(paths.map(asText), where).toEqual(expected);
      expect(
        entries.map(({ path }) => asText(path)),
        where,
      ).toEqual(expected);
      expect(paths.every((path) => Buffer.isBuffer(path) === (encoding === 'buffer'))).toBe(true);
      expect(await api.diskUsage(root, { prune: prune.option, ignoreCase })).toMatchObject({
        directories: 1 + entered.length,
        files: entered.length * names.length,
      });
    }
  });
  // Shrinking so many walks would take minutes, so a failure names its options instead.
  await fc.assert(property, { seed: entry.length, numRuns: scaled(45), endOnFailure: true });
});
