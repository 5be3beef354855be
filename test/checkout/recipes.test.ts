// The recipes on harder trees than their samples, against the system's own tools.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { hasGnuTools, isQuick, isRoot } from '../support/environment';
import { modeOf, output } from '../support/files';
import { randomTree } from '../support/forest';
import { installed, project } from '../support/projects';
import { add } from '../support/tree';

const RECIPES = fs.readFileSync('docs/recipes.md', 'utf8').split(/^## /m);
const lines = (text, separator = '\n') => text.split(separator).slice(0, -1);

/** The lines that the recipe prints when it is run in `cwd`. */
function follow(title, cwd, options = {}) {
  const [, code] = /^```js\n([\s\S]*?)^```/m.exec(RECIPES.find((text) => text.startsWith(title)));
  const args = ['--input-type=module', '-e', code];
  return lines(execFileSync(process.execPath, args, { cwd, encoding: 'utf8', ...options }));
}

test.runIf(hasGnuTools)('the size of every directory is that of du', () => {
  const root = project();
  fs.renameSync(randomTree(16, 1500), `${root}/src`);
  add(root, ['src/d/f = text']);
  fs.linkSync(`${root}/src/d/f`, `${root}/src/d/twin`);
  const expected = lines(output('du', '-B1', `${root}/src`).replaceAll(`${root}/`, ''));
  expect(follow('The size', root).sort()).toEqual(expected.sort());
});

describe.runIf(spawnSync('git', ['--version']).status === 0)('.gitignore files', () => {
  function expectAsGit(entries) {
    const root = project(...entries.map((entry) => `src/${entry}`));
    const git = (...args) => output('git', '-C', `${root}/src`, ...args);
    git('init', '--quiet');
    const listed = git('ls-files', '-z', '--others', '--exclude-per-directory=.gitignore');
    expect(follow('A `.gitignore`', root).sort()).toEqual(lines(listed, '\0').sort());
  }

  test('an inner one lets in what an outer one shuts out', () => {
    expectAsGit([
      '.gitignore = build/\n*.log\nodd*/',
      'a/.gitignore = !build/\n!keep.log\n!odd*\n/top',
      ...['build/f', 'a/build/f', 'a/build/x.log', 'a/build/deep/f', 'a/keep.log', 'a/X.LOG'],
      ...['a/top', 'a/b/top', 'a/odd [é] (1)/f', 'a/link -> build'],
    ]);
  });

  test.skipIf(isQuick)('random ones agree with git', () => {
    const directories = ['', 'a/', 'b/', 'a/a/', 'a/b/', 'a/b/a/'];
    const files = directories.flatMap((dir) => [`${dir}f`, `${dir}g.c`]);
    const pattern = fc.constantFrom(...'a a/ /a b/ a/b f /f *.c a/* a/** **/b/f * */'.split(' '));
    const rules = fc.array(fc.tuple(fc.constantFrom('', '!'), pattern), { maxLength: 3 });
    const property = fc.property(fc.array(rules, { minLength: 4, maxLength: 4 }), (all) => {
      const texts = all.map((list) => list.map((rule) => rule.join('')).join('\n'));
      expectAsGit([...files, ...texts.map((text, i) => `${directories[i]}.gitignore = ${text}`)]);
    });
    fc.assert(property, { seed: 8, numRuns: 25 });
  });
});

test('natural order keeps a directory with its contents', () => {
  const root = project(...['a10/', 'a2/x10', 'a2/x9', 'a02/z', 'a2.txt'].map((p) => `public/${p}`));
  const order = 'a02 a02/z a2 a2/x9 a2/x10 a2.txt a10 file2 file10';
  expect(follow('Natural', root)[0].replaceAll('public/', '')).toBe(order);
});

test('emptying keeps the directory, and what its links lead to', () => {
  const root = project('src/.hidden/f', 'src/link -> ../kept', 'kept/f');
  const { ino } = fs.statSync(`${root}/src`);
  expect(follow('Emptying', root)).toEqual(['0']);
  expect([fs.statSync(`${root}/src`).ino, fs.readdirSync(`${root}/kept`)]).toEqual([ino, ['f']]);
});

test('a user removes directories that cannot be written, read or searched', () => {
  const root = installed();
  add(root, ['src/a/b/c/f', 'src/link -> ../kept', 'kept/']);
  if (isRoot) output('chown', '-hR', '65534', root);
  const modes = { 'src/a/b/c': 0o400, 'src/a/b': 0, 'src/a': 0o500, src: 0o500, kept: 0o500 };
  for (const [path, mode] of Object.entries(modes)) fs.chmodSync(`${root}/${path}`, mode);
  // The user may be unable to reach this Node, so it changes its own id.
  const become = isRoot ? 'data:text/javascript,process.setuid(65534)' : 'node:fs';
  follow('Removing', root, { env: { ...process.env, NODE_OPTIONS: `--import=${become}` } });
  expect([fs.existsSync(`${root}/src`), modeOf(`${root}/kept`)]).toEqual([false, 0o500]);
});
