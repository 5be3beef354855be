import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { readdir } from 'posix-dirent';
import { afterEach, expect, test, vi } from 'vitest';
import { hasByteNames, hasGnuTools, isMusl } from '../support/environment';
import { namesOf, numbered, tree } from '../support/tree';

afterEach(() => vi.unstubAllEnvs());

test('by name is by bytes, which JavaScript’s sort is not', () => {
  const names = ['\uff5e', '\u{1f600}'];
  expect(names.toSorted()).not.toEqual(names);
  expect(namesOf(readdir(tree(...names), { sort: 'name' }))).toEqual(names);
});

test('by name is the order of fs.readdirSync, however much the names share', () => {
  const name = fc
    .tuple(
      fc.constantFrom('', 'x', 'x'.repeat(200)),
      fc.string({ unit: fc.constantFrom(...'abé') }),
    )
    .map(([prefix, rest]) => `n${prefix}${rest}`);
  const property = fc.property(fc.uniqueArray(name, { maxLength: 200, size: 'max' }), (names) => {
    const root = tree(...names);
    expect(namesOf(readdir(root, { sort: 'name' }))).toEqual(fs.readdirSync(root));
  });
  fc.assert(property, { seed: 3, numRuns: 25 });
});

test('by inode is ascending, with hard links in name order', () => {
  const root = tree(...numbered(50));
  for (const name of ['z', 'a', 'm']) fs.linkSync(`${root}/f7`, `${root}/${name}`);
  const ino = (name) => fs.lstatSync(`${root}/${name}`).ino;
  const expected = fs.readdirSync(root).sort((a, b) => ino(a) - ino(b));
  expect(namesOf(readdir(root, { sort: 'inode' }))).toEqual(expected);
});

function listUnder(root, variables) {
  for (const name of ['LC_ALL', 'LC_COLLATE', 'LANG']) vi.stubEnv(name, variables[name]);
  return namesOf(readdir(root, { sort: 'locale' }));
}

/** A directory for LOCPATH, if one can be made. That takes seconds, so it is kept between runs. */
function compileEnglishLocale() {
  const [version] = String(spawnSync('localedef', ['--version']).stdout).split('\n');
  const locales = path.resolve('out/locales', version.replace(/\W+/g, '-'));
  const done = `${locales}/done`;
  if (fs.existsSync(done)) return locales;
  fs.mkdirSync(locales, { recursive: true });
  const made = spawnSync('localedef', ['-i', 'en_US', '-f', 'UTF-8', `${locales}/en_US.UTF-8`]);
  if (made.status !== 0) return undefined;
  fs.writeFileSync(done, '');
  return locales;
}

test('by locale is the order of ls', ({ skip }) => {
  skip(isMusl, 'musl collates by bytes');
  skip(!hasGnuTools, 'the oracle is GNU ls');
  const locales = compileEnglishLocale();
  skip(locales === undefined, 'localedef cannot make en_US.UTF-8 here');
  vi.stubEnv('LOCPATH', locales);

  const root = tree('file.c', 'FILE.c', 'ls.c');
  const english = ['file.c', 'FILE.c', 'ls.c'];
  const bytewise = ['FILE.c', 'file.c', 'ls.c'];
  expect(listUnder(root, { LANG: 'en_US.UTF-8' })).toEqual(english);
  expect(listUnder(root, { LANG: 'en_US.UTF-8', LC_COLLATE: 'C' })).toEqual(bytewise);
  expect(listUnder(root, { LC_ALL: 'en_US.UTF-8', LC_COLLATE: 'C' })).toEqual(english);

  const mixed = tree('.z', '_b', 'a-c', 'ab', 'Äa', 'B', '10', '9', 'é', 'E', '😀');
  const listed = listUnder(mixed, { LC_ALL: 'en_US.UTF-8' });
  expect(`${listed.join('\n')}\n`).toBe(execFileSync('ls', ['-A', mixed], { encoding: 'utf8' }));
});

test.runIf(hasByteNames).each([{}, { LC_ALL: 'C' }, { LC_ALL: 'no_SUCH.locale' }])(
  'by locale under %j is by bytes',
  (env) => {
    expect(listUnder(tree('file.c', 'FILE.c', 'ls.c'), env)).toEqual(['FILE.c', 'file.c', 'ls.c']);
  },
);
