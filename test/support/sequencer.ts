// Starts the longest test files first, so that no core is idle while the last one ends.
import { BaseSequencer } from 'vitest/node';

const LONGEST = [
  'faults/sweep',
  'faults/confinement',
  'checkout/package',
  'faults/threads',
  'faults/vanishing',
  'faults/front',
  'behaviour/walk-memory',
  'behaviour/walk-lifetime',
  'behaviour/hostile',
  'faults/swap-sweep',
  'checkout/examples',
  'checkout/simulation',
  'faults/scheduling',
  'behaviour/services',
  'faults/stuck',
  'faults/walk',
  'behaviour/realpath-options',
];

function rank({ moduleId }) {
  const index = LONGEST.findIndex((name) => moduleId.endsWith(`/${name}.test.ts`));
  return index === -1 ? LONGEST.length : index;
}

export class LongestFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}
