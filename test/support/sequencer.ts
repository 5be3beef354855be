// Starts the longest test files first, so that no core is idle while the last one ends.
import { BaseSequencer } from 'vitest/node';

const LONGEST = [
  'faults/sweep',
  'checkout/simulation',
  'faults/threads',
  'faults/vanishing',
  'faults/front',
  'faults/confinement',
  'behaviour/hostile',
  'behaviour/walk-lifetime',
  'checkout/examples',
  'checkout/package',
  'faults/swap-sweep',
  'faults/scheduling',
  'behaviour/services',
  'faults/stuck',
  'faults/walk',
  'behaviour/walk-memory',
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
