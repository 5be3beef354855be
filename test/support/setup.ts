// Around every test: it must leave no file or directory open.
import { takeCoverage } from 'node:v8';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { openFiles } from './process';
import { makeSandbox, removeSandbox } from './tree';

// The shim is in this process by now; the system's tools that tests start should not get it.
delete process.env.LD_PRELOAD;

// vitest records 100 frames, which slows the tests that provoke thousands of errors.
Error.stackTraceLimit = 10;

let before = 0;

beforeEach(() => {
  before = openFiles();
});

afterEach(() => {
  const leaked = openFiles() - before;
  if (leaked !== 0) expect.fail(`${leaked} more fds are open after the test`);
});

beforeAll(makeSandbox);
afterAll(removeSandbox);

// For `npm run coverage`. Counts are written at a normal exit, but vitest ends its workers by signal.
if (process.env.NODE_V8_COVERAGE) {
  afterAll(() => {
    // This is done now because vitest waits only half a second after the signal.
    takeCoverage();
    process.once('SIGTERM', () => process.reallyExit(0));
  });
}
