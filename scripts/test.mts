// Runs the suite on the usual build and, on Linux, again on the plain POSIX one.
// Arguments go to vitest.
import { run, tool } from './support/build.mjs';
import { buildVariant } from './support/variant.mjs';

const args = ['run', ...process.argv.slice(2)];

run(tool('vitest'), args);

if (process.platform === 'linux') {
  console.log('The same on the plain POSIX build:');
  const GYP_DEFINES = `${process.env.GYP_DEFINES ?? ''} portable=1`;
  const env = {
    TEST_PACKAGE: buildVariant('portable', { GYP_DEFINES }),
    TEST_PORTABLE: '1',
  };
  run(tool('vitest'), [...args, '--passWithNoTests', '--project=!checkout'], { env });
}
