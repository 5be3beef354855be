// `--dir DIR`: a short comparison with node:fs on a directory of the user's, which is only read.
import fs from 'node:fs';
import { AT_FDCWD, readdir, realpathAt, walk } from 'posix-dirent';
import { contestant, race } from './measure.mjs';

// Enough to measure, and few enough to be over in seconds.
const MOST_WALKED = 50_000;

const size = (list: unknown[]) => list.length;

/** The greatest depth to which the tree can be read whole, within MOST_WALKED entries. */
function walkableDepth(root: string): number {
  let [depth, before] = [0, -1];
  for (; ; depth++) {
    let count = 0;
    const onError = () => (count = Number.POSITIVE_INFINITY);
    for (const batch of walk(root, { maxDepth: depth + 1, onError }).batches()) {
      count += batch.length;
      // node:fs cannot open a directory by the name that it gives it, unless that is UTF-8.
      if (batch.some((entry) => entry.isDirectory() && !entry.name.isWellFormed())) onError();
      if (count > MOST_WALKED) break;
    }
    if (count > MOST_WALKED || count === before || depth === 64) return depth;
    before = count;
  }
}

function walkWithFs(directory: string, depth: number, paths: string[]): string[] {
  for (const entry of fs.readdirSync(directory, { withFileTypes: true })) {
    const path = `${directory}/${entry.name}`;
    paths.push(path);
    if (depth > 1 && entry.isDirectory()) walkWithFs(path, depth - 1, paths);
  }
  return paths;
}

export async function ownDirectory(root: string): Promise<void> {
  const entries = readdir(root);
  const options = { rounds: entries.length > MOST_WALKED ? 3 : 9 };
  await race(
    `Listing ${root}: ${entries.length.toLocaleString('en')} entries`,
    [
      contestant(
        'fs.readdirSync, withFileTypes',
        () => fs.readdirSync(root, { withFileTypes: true }),
        size,
      ),
      contestant('readdir', () => readdir(root), size),
      contestant("readdir, sort: 'name'", () => readdir(root, { sort: 'name' }), size),
    ],
    options,
  );

  const lstat = (name: string) => fs.lstatSync(`${root}/${name}`, { throwIfNoEntry: false });
  if (entries.length <= MOST_WALKED) {
    await race(
      'The same, with stats',
      [
        contestant(
          'fs.readdirSync and lstatSync of each',
          () => fs.readdirSync(root).map(lstat),
          size,
        ),
        contestant('readdir, stat: true', () => readdir(root, { stat: true }), size),
      ],
      options,
    );
  }

  await race(
    'Its real path',
    [
      contestant('fs.realpathSync.native', () => fs.realpathSync.native(root)),
      contestant('realpathAt', () => realpathAt(AT_FDCWD, root)),
    ],
    { rounds: 9 },
  );

  const maxDepth = walkableDepth(root);
  if (maxDepth < 2) return;
  await race(
    `Walking it, to depth ${maxDepth}`,
    [
      contestant('fs.readdirSync of each directory', () => walkWithFs(root, maxDepth, []), size),
      contestant('walk().toPaths()', () => walk(root, { maxDepth }).toPaths(), size),
    ],
    { rounds: 5 },
  );
}
