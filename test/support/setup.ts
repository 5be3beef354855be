// Around every test: it must leave no file or directory open, and its trees are removed.
import { afterEach, beforeEach, expect } from 'vitest';
import { openFiles } from './process';
import { removeTrees } from './tree';

// The shim is in this process by now; the system's tools that tests start should not get it.
delete process.env.LD_PRELOAD;

let before = 0;

beforeEach(() => {
  before = openFiles();
});

afterEach(() => {
  const after = openFiles();
  removeTrees();
  if (after !== before) expect.fail(`${after - before} more fds are open after the test`);
});
