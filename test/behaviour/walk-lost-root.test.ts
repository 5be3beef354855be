// A paused walk may have to close its root, and find it again by name.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { isLinux, isPortable } from '../support/environment';
import { fdLimit, inChild } from '../support/process';
import { numbered, tree, treeOnDisk } from '../support/tree';

test('a paused walk that had to close its root never goes on in another directory', () => {
  const outcomes = inChild(
    async ({ promises, fs }, root) => {
      const start = () => promises.walk(`${root}/a`, { prune: () => false }).batches();
      const paused = Array.from({ length: 100 }, start);
      await Promise.all(paused.map((batches) => batches.next()));
      fs.renameSync(`${root}/a`, `${root}/moved`);
      fs.mkdirSync(`${root}/a/b/c/impostor`, { recursive: true });
      const finish = async (batches) => {
        const names = [];
        for await (const batch of batches) names.push(...batch.map((entry) => entry.name));
        return names.includes('impostor') ? 'impostor' : names.filter((n) => n === 'f').length;
      };
      const all = paused.map((batches) => finish(batches).catch((error) => error.code));
      return [...new Set(await Promise.all(all))].sort();
    },
    tree('a/b/c/f', 'a/b/d/f', 'a/g'),
    { via: fdLimit(128) },
  );
  expect(outcomes).toEqual([2, 'ESTALE']);
});

test.runIf(isLinux)('a paused walk does not go on in a root that was made again', ({ skip }) => {
  const top = treeOnDisk(...numbered(60).map((name) => `${name}/old/`));
  skip(isPortable || fs.statSync(top).birthtimeMs === 0, 'this needs birth times');
  const strays = inChild(
    async ({ promises, fs }, top) => {
      const roots = fs.readdirSync(top).map((name) => `${top}/${name}`);
      for (const root of roots) for (const name of 'abc') fs.mkdirSync(`${root}/old/${name}`);
      const options = { prune: () => false, onError() {} };
      const walks = roots.map((root) => promises.walk(root, options).batches());
      // Each waits here for the answers to its next questions.
      await Promise.all(walks.map((walk) => walk.next()));
      await new Promise((resolve) => setTimeout(resolve, 200));
      for (const root of roots) {
        fs.rmSync(root, { recursive: true });
        for (const name of 'abc') fs.mkdirSync(`${root}/old/${name}/x/new`, { recursive: true });
      }
      const rest = [];
      for (const walk of walks) for await (const batch of walk) rest.push(...batch);
      return rest.filter(({ name }) => name === 'new').length;
    },
    top,
    { via: fdLimit(128) },
  );
  expect(strays).toBe(0);
});
