// The work that a traversal does in a tree that others are changing.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { meddling, READS } from '../support/faults';
import { ENTRY_POINTS } from '../support/forest';
import { inWorker } from '../support/process';
import { bigDirectory, numbered, tree } from '../support/tree';

const readsOf = ({ calls }) => calls.filter((call) => READS.includes(call)).length;

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  test('subdirectories that go one after another cost a few listings in all', async () => {
    const names = numbered(600, 'long'.repeat(60)).sort();
    const root = tree(...names.map((name) => `${name}/inner/`));
    const walking = (prune) =>
      meddling({}, () => api.walk(root, { prune, sort: 'name', threads: 1 }).toArray());
    const quiet = await walking(() => false);
    // Each that is reached takes the next one away.
    const live = await walking((dir) => {
      if (dir.depth === 1) return false;
      const next = names[names.indexOf(path.basename(dir.parentPath)) + 1];
      if (next) fs.rmSync(`${root}/${next}`, { recursive: true });
      return false;
    });
    expect(live.error).toBeUndefined();
    expect(fs.readdirSync(root).length).toBeLessThan(600);
    expect(readsOf(live)).toBeLessThan(readsOf(quiet) * 0.8);
  });

  test('so do the files that are replaced during diskUsage', async () => {
    const root = bigDirectory(20_000);
    const measuring = () => meddling({}, () => api.diskUsage(root));
    const quiet = await measuring();
    const { worker, result } = inWorker(({ fs }, root) => {
      setImmediate(() => {
        for (let i = 0; ; i++) {
          const [old, renewed] = [i, i + 20_000].map((n) => `${root}/f${n}`);
          fs.renameSync(old, renewed);
        }
      });
    }, root);
    await result;
    await expect.poll(() => fs.existsSync(`${root}/f0`)).toBe(false);
    const live = await measuring();
    await worker.terminate();
    expect(live.error).toBeUndefined();
    expect(readsOf(live)).toBeLessThan(12 * readsOf(quiet));
  });
});
