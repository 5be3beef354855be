// Around every test: it must leave no file or directory open.
import { takeCoverage } from 'node:v8';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { block, openFiles } from './process';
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
  // On a busy machine, a thread of a walk that has stopped can be late in closing its last fd. The
  // event loop does not turn meanwhile, so no finalizer can close one that has really leaked.
  for (let waits = 0; waits < 100 && openFiles() !== before; waits++) block(10);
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
