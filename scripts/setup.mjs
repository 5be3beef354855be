// Installs and builds whatever is missing or stale. Every npm script starts here.
import fs from 'node:fs';
import { buildAddon, ifStale, run, tool } from './support/build.mjs';

ifStale({ output: 'node_modules/.package-lock.json', inputs: ['package-lock.json'] }, () =>
  run('npm', ['ci', '--ignore-scripts', '--include=dev'], { quiet: true }),
);

buildAddon('.');

/**
 * @param {string} project a tsconfig file
 * @param {string} output its outDir
 * @param {string[]} sources
 */
function compile(project, output, sources) {
  const inputs = [...sources, project, 'rolldown.config.mjs', 'tsconfig.json', 'package-lock.json'];
  ifStale({ output, inputs, stamp: `out/${project}.stamp` }, () => {
    fs.rmSync(output, { recursive: true, force: true });
    run(tool('tsc'), ['--project', project], { quiet: true });
    if (output === 'dist') run(tool('rolldown'), ['--config'], { quiet: true });
  });
}

compile('tsconfig.json', 'dist', ['lib']);
compile('tsconfig.tools.json', 'out/js', ['lib', 'examples', 'scripts']);
