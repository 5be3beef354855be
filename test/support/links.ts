// Random trees of links, and random paths through them.
import fs from 'node:fs';
import fc from 'fast-check';
import { attempt } from './process';

const name = fc.constantFrom('a', 'b', 'c');
const component = fc.oneof({ arbitrary: name, weight: 4 }, fc.constantFrom('..', '..', '.'));

const MOST_NODES = 24;

/** How far above its tree a path could climb, through every link in turn, with two ".." each. */
export const HIGHEST_CLIMB = 2 * (MOST_NODES + 1);

const relativePath = (maxLength) =>
  fc
    .tuple(
      fc.array(component, { minLength: 1, maxLength }),
      fc.constantFrom('/', '/', '/', '//'),
      fc.constantFrom('', '', '', '/'),
    )
    .filter(([parts]) => parts.filter((part) => part === '..').length <= 2)
    .map(([parts, slash, end]) => parts.join(slash) + end);

export const randomPath = relativePath(4);

export const randomLinkTree = fc.array(
  fc.record({
    path: fc.array(name, { minLength: 1, maxLength: 3 }).map((parts) => parts.join('/')),
    kind: fc.constantFrom('directory', 'directory', 'file', 'link', 'link', 'link', 'absolute'),
    target: relativePath(3),
  }),
  { minLength: 4, maxLength: MOST_NODES, size: 'max' },
);

/** Creates the nodes whose parents are real directories; the first to claim a path gets it. */
export function plant(root, nodes) {
  const directories = new Set(['']);
  for (const { path, kind, target } of nodes.toSorted((a, b) => a.path.length - b.path.length)) {
    if (!directories.has(path.slice(0, -2))) continue;
    const at = `${root}/${path}`;
    const failure = attempt(() => {
      if (kind === 'directory') fs.mkdirSync(at);
      else if (kind === 'file') fs.writeFileSync(at, path, { flag: 'wx' });
      else fs.symlinkSync(kind === 'link' ? target : `${root}/${target}`, at);
    });
    if (kind === 'directory' && !failure) directories.add(path);
  }
}
