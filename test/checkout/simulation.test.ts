// The scheduler, under an order of events that a seed chooses: see test/native/simulation/main.cc.
// To repeat seed 17, run `out/simulation 17 1`.
import { spawnSync } from 'node:child_process';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildWithEngine } from '../../scripts/support/engine.mts';
import { hasGlibc } from '../support/environment';

const SOURCES = 'test/native/simulation';

describe.runIf(hasGlibc)('simulated', () => {
  let program = '';
  beforeAll(() => {
    // The tiny thresholds come first on the include path.
    const flags = [
      `-I${SOURCES}`,
      '-Og',
      '-U_FORTIFY_SOURCE',
      '-D_GLIBCXX_ASSERTIONS',
      '-Wl,-z,now',
    ];
    program = buildWithEngine('simulation', SOURCES, flags);
  });
  const simulate = (first, count) => String(spawnSync(program, [first, count]).stdout);

  test('traversals end, give exactly their trees, and keep within their bounds', () => {
    expect(simulate(1, 4000)).toBe('4000 of 4000 seeds pass.\n');
  });

  test('a seed repeats its order of events, and another has another', () => {
    const [first, again, other] = [7, 7, 8].map((seed) => simulate(seed, 1));
    expect(again).toBe(first);
    expect(other).not.toBe(first);
  });
});
