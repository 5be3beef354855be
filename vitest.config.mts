import { defineConfig } from 'vitest/config';
import { buildShim, hasGlibc, packageDirectory } from './test/support/environment.ts';

const project = (name, include, env = {}) => ({ extends: true, test: { name, include, env } });

export default defineConfig({
  resolve: {
    alias: [
      { find: /^posix-dirent$/, replacement: `${packageDirectory}/dist/index.js` },
      { find: /^posix-dirent\/(.*)/, replacement: `${packageDirectory}/dist/$1.js` },
    ],
  },
  test: {
    // Processes, not threads: tests change the uid, the environment and the working directory.
    pool: 'forks',
    maxWorkers: '100%',
    execArgv: ['--expose-gc'],
    server: { deps: { external: [/\/dist\//] } },
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Waits are long, so that a crowded machine fails nothing. One that succeeds ends early.
    expect: { requireAssertions: true, poll: { timeout: 30_000 } },
    projects: [
      project('behaviour', ['test/behaviour/*.test.ts'], {
        LD_PRELOAD: process.env.TEST_PRELOAD ?? '',
      }),
      project('checkout', ['test/checkout/*.test.ts']),
      // These mount in their own process, so they run only where scripts/test-systems.mts has
      // made a private mount namespace.
      ...(process.env.TEST_PRIVATE_MOUNTS
        ? [project('systems', ['test/systems/*.test.ts'], { LD_PRELOAD: buildShim() })]
        : []),
      // The shim interposes on glibc.
      ...(hasGlibc
        ? [project('faults', ['test/faults/*.test.ts'], { LD_PRELOAD: buildShim() })]
        : []),
    ],
  },
});
