// realpathAt where a file has more than one name, or a name more than one spelling.
import fs from 'node:fs';
import { AT_FDCWD, lstatAt, opendir, realpathAt } from 'posix-dirent';
import { expect, test } from 'vitest';
import { isMac } from '../support/environment';
import { tree } from '../support/tree';

const ignoresCase = (base, misspelt) => Boolean(lstatAt(base, misspelt, { throwIfNoEntry: false }));

/** The distinct results of resolving `path` from every kind of base for `root`. */
function resultsFor(root, path, options) {
  using free = opendir(root);
  using confined = opendir(root, { beneath: true });
  const targets = [root, free, confined].map((base) => [base, path]);
  targets.push([AT_FDCWD, `${root}/${path}`]);
  return [...new Set(targets.map((target) => realpathAt(...target, options)))];
}

test('a file with several hard links keeps the name that was asked for', () => {
  const root = tree('d/first', 'other/', 'link -> d/second');
  for (const name of ['d/second', 'other/third']) fs.linkSync(`${root}/d/first`, `${root}/${name}`);
  for (const path of ['d/first', 'd/second', 'other/third'])
    expect(resultsFor(root, path)).toEqual([`${root}/${path}`]);
  expect(resultsFor(root, 'link')).toEqual([`${root}/d/second`]);
});

test('a mount point keeps its name, whatever the volume is called', () => {
  expect(resultsFor('/', 'dev/null')).toEqual(['/dev/null']);
  if (isMac && ignoresCase('/', 'Dev')) expect(resultsFor('/', 'Dev/null')).toEqual(['/dev/null']);
});

test.runIf(isMac).for([
  ['SRC/main.C', 'Src/Main.c'],
  ['LINK', 'Src/Main.c'],
  ['src/../SRC/.', 'Src'],
  ['src/LINKED', 'Src/Linked'],
  ['src/cafe\u0301', 'Src/caf\u00e9'],
  ['src/NEW/file', 'Src/NEW/file'],
])('on macOS, %s is spelt as on disk: %s', ([path, expected], { skip }) => {
  const root = tree('Src/Main.c', 'Src/Linked', 'Src/caf\u00e9', 'link -> src/MAIN.c');
  skip(!ignoresCase(root, 'SRC'), 'this volume heeds case');
  fs.linkSync(`${root}/Src/Linked`, `${root}/Linked`);
  expect(resultsFor(root, path, { allowMissing: true })).toEqual([`${root}/${expected}`]);
});
