// The scheduler, under an order of events that a seed chooses: see test/native/simulation/main.cc.
// To repeat seed 17, run `out/simulation 17 1`.
import { spawnSync } from 'node:child_process';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildSimulation } from '../../scripts/support/engine.mts';
import { hasGlibc, isQuick } from '../support/environment';

describe.runIf(hasGlibc)('simulated', () => {
  let program = '';
  beforeAll(() => {
    program = buildSimulation();
  });
  const simulate = (first, count) => String(spawnSync(program, [first, count]).stdout);

  test('traversals end, give exactly their trees, and keep within their bounds', () => {
    const seeds = isQuick ? 500 : 4000;
    expect(simulate(1, seeds)).toBe(`${seeds} of ${seeds} seeds pass.\n`);
  });

  test('a seed repeats its order of events, and another has another', () => {
    const [first, again, other] = [7, 7, 8].map((seed) => simulate(seed, 1));
    expect(again).toBe(first);
    expect(other).not.toBe(first);
  });
});
