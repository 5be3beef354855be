// Runs the suite on the usual build and, on Linux, again on the plain POSIX one.
// Arguments go to vitest.
import { run, tool } from './support/build.mjs';
import { buildPortable } from './support/variant.mjs';

const args = ['run', ...process.argv.slice(2)];

run(tool('vitest'), args);

if (process.platform === 'linux') {
  console.log('The same on the plain POSIX build:');
  const env = buildPortable();
  // A whole run leaves this build's faults to test-systems.mts, to stay within a few minutes.
  const project = process.argv.length > 2 ? '!checkout' : 'behaviour';
  run(tool('vitest'), [...args, '--passWithNoTests', `--project=${project}`], { env });
}
