import fc from 'fast-check';
import { walk } from 'posix-dirent';
import { expect, test, vi } from 'vitest';
import { hasGnuTools, scaled } from '../support/environment';
import { find } from '../support/forest';
import { sortedNames, tree } from '../support/tree';

// Some random patterns look like shell syntax, and are warned of.
vi.spyOn(process, 'emitWarning').mockImplementation(() => {});

const matching = (root, match) => sortedNames(walk(root, { match }));

test.each([
  ['?', ['a', 'é', '😀']],
  ['??', ['.x', 'A1']],
  ['[à-ü]', ['é']],
  ['[!a]', ['é', '😀']],
  ['*x', ['.x']],
  ['[[:upper:]][[:digit:]]', ['A1']],
  [
    ['a', 'A*'],
    ['A1', 'a'],
  ],
  [[], []],
])('%j matches by character', (pattern, expected) => {
  expect(matching(tree('a', 'é', '😀', '.x', 'A1'), pattern)).toEqual(expected);
});

test.runIf(hasGnuTools)(
  'a list of names and extensions matches what find matches with each',
  () => {
    const names = [
      'a',
      'A',
      '.a',
      'a.',
      'a.a',
      'a.B',
      'b.a.b',
      '..b',
      'é.É',
      'É',
      '*.a',
      'a?',
      'k.K',
    ];
    const root = tree(...names);
    const literal = fc.constantFrom(...names, '*.', '*.b', '*.a.b', '*.é', '\\*.a', 'a\\?', '*.k');
    const property = fc.property(
      fc.array(literal, { minLength: 1 }),
      fc.boolean(),
      (match, ignoreCase) => {
        const tests = match.flatMap((pattern) => ['-o', ignoreCase ? '-iname' : '-name', pattern]);
        const expected = find(
          root,
          '-mindepth',
          '1',
          '(',
          ...tests.slice(1),
          ')',
          '-printf',
          '%f\\n',
        );
        expect(sortedNames(walk(root, { match, ignoreCase }))).toEqual(expected.sort());
      },
    );
    fc.assert(property, { seed: 7, numRuns: scaled(150) });
  },
);

test('a pattern of many stars does not take exponential time', () => {
  expect(matching(tree('a'.repeat(200)), `${'*a'.repeat(50)}b`)).toEqual([]);
});

test.runIf(hasGnuTools)('random patterns match what find -name matches', () => {
  const characters = [...'abB1.-!^[]*?\\'];
  const names = characters.flatMap((a) => ['', ...characters].map((b) => a + b));
  const root = tree(...names.filter((name) => !/^\.\.?$/.test(name)), 'abab', 'a.b.c');
  const bracket = fc
    .array(
      fc.constantFrom(
        ...'ab1!^]*',
        'a-b',
        '0-9',
        '\\]',
        '[:alpha:]',
        '[:punct:]',
        '[=a=]',
        '[.-.]',
      ),
      {
        minLength: 1,
        maxLength: 3,
      },
    )
    .map((members) => `[${members.join('')}]`);
  const piece = fc.oneof(fc.constantFrom(...characters), fc.constantFrom('*', '?'), bracket);
  const pattern = fc.array(piece, { minLength: 1, maxLength: 3 }).map((pieces) => pieces.join(''));
  const property = fc.property(pattern, (match) => {
    const expected = find(root, '-mindepth', '1', '-name', match, '-printf', '%f\\n').sort();
    expect(matching(root, match)).toEqual(expected);
  });
  fc.assert(property, { seed: 6, numRuns: scaled(300) });
});

test.runIf(hasGnuTools)('every short bracket expression matches what find -name matches', () => {
  const characters = [...'ac-]!^'];
  const root = tree(...characters, 'b', '[');
  const longer = (texts) => texts.flatMap((text) => characters.map((next) => text + next));
  const insides = [characters, longer(characters), longer(longer(characters))].flat();
  const patterns = insides.map((inside) => `[${inside}]`);
  const tests = patterns.flatMap((pattern) => [
    ',',
    '-name',
    pattern,
    '-printf',
    `${pattern} %f\\n`,
  ]);
  const found = patterns.flatMap((pattern) =>
    matching(root, pattern).map((name) => `${pattern} ${name}`),
  );
  expect(found.sort()).toEqual(find(root, '-mindepth', '1', ...tests.slice(1)).sort());
});
