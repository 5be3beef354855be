import { expect, test } from 'vitest';
import { layerFaults } from '../../scripts/support/layers.mts';

test.each([
  ['posix/paths/a.cc', '"posix/system/fd.h"', 0],
  ['posix/paths/a.cc', '"posix/paths/a.h"', 0],
  ['posix/paths/a.cc', '"posix/files/copy.h"', 1],
  ['posix/paths/a.cc', '<binding/text.h>', 1],
  ['posix/paths/a.cc', '"posix/paths/../files/copy.h"', 1],
  ['posix/system/a.cc', '"posix/platform/traits.h"', 0],
  ['posix/system/a.cc', '"posix/platform/platform.h"', 1],
  ['posix/traversal/scheduler/a.cc', '"posix/traversal/visitors/walker.h"', 1],
  ['posix/a.cc', '<string>', 1],
])('the linter finds that %s, including %s, has %i faults', (file, header, count) => {
  expect(layerFaults(file, `#include ${header}\n`)).toHaveLength(count);
});
