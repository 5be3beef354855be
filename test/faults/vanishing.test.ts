// A directory that vanishes during a traversal is no error, whichever system call meets that. Here
// the shim imitates a file system that answers by path. test/systems/ has the same on real FUSE.
import { describe, test } from 'vitest';
import { isQuick } from '../support/environment';
import { rootInMemory } from '../support/tree';
import { SCENES, SUCCESSORS, sweepChange, TRAVERSALS } from '../support/vanishing';

describe.each(Object.keys(TRAVERSALS))('%s', (traversal) => {
  async function sweepScenes(successor, plan) {
    const source = rootInMemory();
    for (const scene of Object.keys(SCENES)) {
      // This one takes longer than all the others together.
      const isSampled = plan.byPath === 'ENOENT' && ['walk', 'diskUsage'].includes(traversal);
      if (isQuick && scene === 'a deep directory' && !isSampled) continue;
      await sweepChange({ source, view: source, scene, successor, traversal, plan });
    }
  }

  test.for(['ENOENT', 'ESTALE'])('a directory is removed, and its fd then says %s', (byPath) =>
    sweepScenes('nothing', { byPath }),
  );

  // The cases above remove the directory too.
  const successors = Object.keys(SUCCESSORS).filter((name) => !isQuick || name !== 'nothing');
  test.for(successors)('a directory is replaced by %s', (successor) => sweepScenes(successor, {}));
});
