// realpathAt by each of its routes, beside realpath(3).
import fs from 'node:fs';
import { AT_FDCWD, opendir, realpathAt } from 'posix-dirent';
import { expect } from 'vitest';
import { attempt } from './process';

/** Opens `path` in both ways, and uses the handles until they remember where they are. */
export function seasonedDirs(path) {
  const [free, confined] = [false, true].map((beneath) => opendir(path, { beneath }));
  for (let use = 0; use < 3; use++) for (const dir of [free, confined]) realpathAt(dir, '.');
  return { free, confined, [Symbol.dispose]: () => [free, confined].map((dir) => dir.close()) };
}

/** Resolves each path from every kind of base. `dirs` must be at `name` now. */
export function expectAllRoutesAgree({ free, confined }, name, paths) {
  const cwd = process.cwd();
  process.chdir(name);
  try {
    for (const path of paths) {
      const whole = `${name}/${path}`;
      const expected = attempt(() => fs.realpathSync.native(whole));
      const targets = [
        [free, path],
        [free.fd, path],
        [name, path],
        [AT_FDCWD, path],
        ['.', path],
        [free, whole],
      ];
      const found = targets.map((target) => attempt(() => realpathAt(...target)));
      expect(found, path).toEqual(targets.map(() => expected));
      expect([expected, 'EXDEV'], path).toContain(attempt(() => realpathAt(confined, path)));
    }
  } finally {
    process.chdir(cwd);
  }
}
