// The quick run of the suite: see `isQuick` in test/support/environment.ts. Arguments go to vitest.
import { run, tool } from './support/build.mjs';
import { buildPortable } from './support/variant.mjs';

const env: NodeJS.ProcessEnv = { TEST_QUICK: '1' };
if (process.platform === 'linux') env.TEST_PORTABLE_SAMPLE = buildPortable().TEST_PACKAGE;

run(tool('vitest'), ['run', ...process.argv.slice(2)], { env });
