// RegExps, functions and ignoreCase in `match` and `prune`, and patterns that may be mistakes.

import * as posix from 'posix-dirent';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { hasGnuTools } from '../support/environment';
import { ENTRY_POINTS, find, survey } from '../support/forest';
import { numbered, sortedNames, tree } from '../support/tree';

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  const paths = async (root, options) => (await survey(api, root, options)).paths;
  const project = () => tree('a.ts', 'b.js', 'c.md', 'src/d.ts', 'skip/e.ts', '.git/f.ts');

  test('strings and RegExps can be mixed, and any one of them decides', async () => {
    const options = { match: ['*.js', /\.ts$/], prune: [/^\./, 'skip'] };
    expect(await paths(project(), options)).toEqual(['a.ts', 'b.js', 'src/d.ts']);
    expect(await api.walk(project(), { ...options, encoding: 'buffer' }).toArray()).toHaveLength(3);
    expect((await api.diskUsage(project(), { prune: options.prune })).files).toBe(4);
  });

  test('the g and y flags carry nothing from name to name', async () => {
    const root = tree(...numbered(6), 'xf');
    expect(await paths(root, { match: Object.freeze(/f/g) })).toHaveLength(7);
    expect(await paths(root, { match: /f/y })).toHaveLength(6);
  });

  test('a function sees each entry that would be reported, and does not stop the descent', async () => {
    const match = vi.fn((entry) => entry.depth === 2 && entry.stat.isFile());
    const prune = (dir) => dir.name !== 'src';
    expect(await paths(project(), { match, prune, stat: true })).toEqual(['src/d.ts']);
    expect(match).toHaveBeenCalledTimes(5);
  });

  test.each([{ types: [] }, { match: 'nothing' }, { minDepth: 3 }, { sort: 'name', types: [] }])(
    'prune is asked of the directories at maxDepth, whatever %j reports',
    async (options) => {
      const asked = [];
      const prune = (dir) => asked.push(dir.name) && false;
      const root = tree('p/node_modules/deeper/', 'p/f');
      expect(await paths(root, { ...options, maxDepth: 2, prune })).toEqual([]);
      expect(asked).toEqual(['p', 'node_modules']);
    },
  );

  test('ignoreCase covers prune too, and leaves a RegExp as it is', async () => {
    const root = tree('SKIP/a.TS', 'b.Ts', 'C.JS');
    expect(await paths(root, { match: ['*.ts', /js/], prune: 'skip', ignoreCase: true })).toEqual([
      'b.Ts',
    ]);
  });
});

test.runIf(hasGnuTools)('ignoreCase is find -iname, beyond ASCII too', () => {
  const root = tree('README', 'readme', 'ÉCOLE', 'école', 'ΣΟΦΊΑ', 'Жук', 'Q', 'q', '_');
  for (const match of [
    'readme',
    'É*',
    'σοφία',
    'ж??',
    '[p-r]',
    '[!P-R]',
    '[[:upper:]]',
    '[à-ï]*',
  ]) {
    const ours = posix
      .walk(root, { match, ignoreCase: true })
      .toArray()
      .map((entry) => entry.path);
    expect(ours.sort(), match).toEqual(find(root, '-mindepth', '1', '-iname', match).sort());
  }
});

test.each([
  [{ match: '*.{jpg,png}' }, 'write an array', []],
  [{ prune: '{node_modules,.git}' }, 'write an array', undefined],
  [{ match: ['*.ts', '!*.test.ts'] }, 'write a function', ['a.test.ts']],
  [{ match: '@(a|b)' }, 'RegExp', ['@(a|b)']],
  [
    { match: ['\\!*', '\\{a,b}', '@\\(a|b)', '[!a]', '[{]a,b}', '{x}', 'a (1)'] },
    undefined,
    ['@(a|b)'],
  ],
])('%j matches as find would, with at most one warning', (options, advice, expected) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const root = tree('a.jpg', 'a.test.ts', '@(a|b)', '.git/');
  for (let run = 0; run < 2; run++) {
    expect(sortedNames(posix.walk(root, options))).toEqual(
      expected ?? sortedNames(posix.walk(root)),
    );
  }
  expect(warn.mock.calls.map(([message]) => message)).toEqual(
    advice ? [expect.stringContaining(advice)] : [],
  );
});
