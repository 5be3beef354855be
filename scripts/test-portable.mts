// The behaviour and fault tests, in full, on the plain POSIX build. Arguments go to vitest.
import { run, tool } from './support/build.mjs';
import { buildPortable } from './support/variant.mjs';

const args = ['run', '--project=!checkout', ...process.argv.slice(2)];
run(tool('vitest'), args, { env: buildPortable() });
