// What the project's own scripts say when they cannot do their work.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { tree } from '../support/tree';

/** Runs a module's text in a Node that finds no program. */
function withoutTools(text) {
  const args = ['--input-type=module', '-e', text];
  return spawnSync(process.execPath, args, { env: { PATH: tree() }, encoding: 'utf8' });
}

test.each([
  ['binaries', "faultsOnMac('x', 'x64')", 'llvm-objdump', 'llvm'],
  ['binaries', "faultsOnLinux('x')", 'readelf', 'binutils'],
  ['build', "run('clang-format', [])", 'clang-format', 'clang-format'],
  ['build', "run(process.execPath, ['--no-such-flag'], { uses: ['c++'] })", 'c++', 'g++'],
])('%s.%s names the missing %s and its package', (module, call, program, name) => {
  const { status, stderr } = withoutTools(
    `(await import('./out/js/scripts/support/${module}.mjs')).${call}`,
  );
  expect(stderr).toContain(
    `${program} is missing. On Debian and Ubuntu it is in the package ${name}.`,
  );
  expect(status).not.toBe(0);
});

test.each([
  [3, 0, 3],
  [0, 4, 4],
  [0, 0, 0],
])('test-tarball runs the suite after a smoke test that gives %i', (smoke, suite, expected) => {
  const root = tree(
    'node_modules/',
    'package/package.json = {}',
    `test/smoke.mjs = process.exit(${smoke})`,
  );
  fs.cpSync('.ci', `${root}/.ci`, { recursive: true });
  fs.mkdirSync(`${root}/bin`);
  fs.writeFileSync(`${root}/bin/npx`, `#!/bin/sh\necho "$@"; exit ${suite}`, { mode: 0o755 });
  const env = { ...process.env, PATH: `${root}/bin:${process.env.PATH}` };
  const script = 'tar -czf p.tgz package && .ci/test-tarball p.tgz';
  const { status, stdout } = spawnSync('sh', ['-c', script], { cwd: root, env, encoding: 'utf8' });
  expect([status, stdout]).toEqual([expected, 'vitest run --project=behaviour\n']);
});
