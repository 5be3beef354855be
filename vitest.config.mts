import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import {
  buildShim,
  hasGlibc,
  isImitatedMac,
  packageDirectory,
} from './test/support/environment.ts';
import { LongestFirst } from './test/support/sequencer.ts';

// No test uses TLS, and reading these certificates triples the time that each Node takes to start.
delete process.env.NODE_EXTRA_CA_CERTS;

/** A set of test files, which import the package from `env.TEST_PACKAGE` if that is given. */
function project(name, include, env = {}, settings = {}) {
  const directory = env.TEST_PACKAGE ?? packageDirectory;
  const alias = [
    { find: /^posix-dirent$/, replacement: `${directory}/dist/index.js` },
    { find: /^posix-dirent\/(.*)/, replacement: `${directory}/dist/$1.js` },
  ];
  return { extends: true, resolve: { alias }, test: { name, include, env, ...settings } };
}

// The shim interposes on glibc.
const withShim = hasGlibc ? { LD_PRELOAD: buildShim() } : undefined;

const projects = [
  project('behaviour', ['test/behaviour/*.test.ts'], {
    LD_PRELOAD: process.env.TEST_PRELOAD ?? '',
  }),
  project('checkout', ['test/checkout/*.test.ts']),
];
if (withShim) {
  // The addon asks the kernel only once whether it is like gVisor, so that file needs a new process.
  const gVisor = 'test/faults/gvisor.test.ts';
  projects.push(project('faults', ['test/faults/*.test.ts'], withShim, { exclude: [gVisor] }));
  projects.push(project('gvisor', [gVisor], withShim, { isolate: true }));
}

if (isImitatedMac) projects.push(project('darwin', ['test/darwin/*.test.ts'], withShim));

// These mount in their own process, so they run only where scripts/test-systems.mts has made a
// private mount namespace.
if (process.env.TEST_PRIVATE_MOUNTS)
  projects.push(project('systems', ['test/systems/*.test.ts'], withShim));

// The quick run repeats, on the portable build, the files that reach the code that only it has.
if (process.env.TEST_PORTABLE_SAMPLE) {
  const sample = [
    'test/behaviour/{boundaries,changes,copying,dir-sequences,habits,realpath,realpath-options,walk-links,walk-lost-root}.test.ts',
    ...(withShim ? ['test/faults/{files,platforms,realpath,remove}.test.ts'] : []),
  ];
  const env = { TEST_PACKAGE: process.env.TEST_PORTABLE_SAMPLE, TEST_PORTABLE: '1', ...withShim };
  projects.push(project('portable', sample, env));
}

export default defineConfig({
  test: {
    // Processes, not threads: tests change the uid, the environment and the working directory.
    pool: 'forks',
    // Each process runs one file after another, since starting a new one for each takes a fifth of
    // the quick run. `npm run coverage` needs every file to end its process, to get the counts.
    isolate: Boolean(process.env.NODE_V8_COVERAGE),
    // Many tests spend their time waiting, so one more process keeps the cores busy.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: LongestFirst },
    execArgv: ['--expose-gc'],
    server: { deps: { external: [/\/dist\//] } },
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Waits are long, so that a crowded machine fails nothing. One that succeeds ends early.
    expect: { requireAssertions: true, poll: { timeout: 30_000, interval: 10 } },
    projects,
  },
});
