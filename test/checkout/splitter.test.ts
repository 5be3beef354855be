import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { tree } from '../support/tree';

test('the path splitter refuses to remove a path with no name, or one that ends in dots', () => {
  const program = `${tree()}/splitter`;
  execFileSync('c++', ['-std=c++17', '-Inative', 'test/native/splitter.cc', '-o', program]);
  const verdicts = (paths) => new Set(execFileSync(program, paths).toString().trim().split('\n'));
  expect(verdicts(['', '/', '//', '.', '..', '/.', '/..', 'a/./', 'a/..//'])).toEqual(
    new Set(['refused']),
  );
  expect(verdicts(['a', 'a/', '/a', '...', '.a', '../a', 'a/../b//'])).toEqual(
    new Set(['removable']),
  );
});
