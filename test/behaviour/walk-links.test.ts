// Walks with `follow` on random trees of links to directories, against plain recursion.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { relative } from 'node:path';
import fc from 'fast-check';
import { DT_DIR, DT_LNK, DT_REG, opendir } from 'posix-dirent';
import { expect, test } from 'vitest';
import { hasGnuTools, scaled } from '../support/environment';
import { ENTRY_POINTS, limits } from '../support/forest';
import { lstatOf, resolved } from '../support/resolving';
import { tree } from '../support/tree';

const LETTERS = { [DT_DIR]: 'd', [DT_LNK]: 'l', [DT_REG]: 'f' };
const PRUNED = /1$/;

// Each number picks one of the directories or links that exist by then.
const layout = fc.record({
  parents: fc.array(fc.nat(99), { minLength: 3, maxLength: 7 }),
  links: fc.array(
    fc.record({
      from: fc.nat(99),
      to: fc.nat(99),
      kind: fc.constantFrom(...Array(6).fill('directory'), 'absolute', 'link', 'file', 'dangling'),
    }),
    { minLength: 2, maxLength: 6 },
  ),
});

/** Makes the tree and returns its root. Links may lead to its parent, grandparent and neighbour. */
function build({ parents, links }) {
  const top = tree('up/root/', 'up/beside/');
  const root = `${top}/up/root`;
  const pick = (from, n) => from[n % from.length];
  const inside = [root];
  for (const [i, n] of parents.entries()) {
    inside.push(`${pick(inside, n)}/d${i}`);
    fs.mkdirSync(inside.at(-1));
    fs.writeFileSync(`${inside.at(-1)}/f`, 'x'.repeat(i));
  }
  const holders = [...inside, `${top}/up/beside`];
  const paths = links.map(({ from }, i) => `${pick(holders, from)}/l${i}`);
  for (const [i, { from, to, kind }] of links.entries()) {
    const directory = pick([...holders, `${top}/up`, top], to);
    const others = { link: pick(paths, to), file: `${directory}/f`, dangling: `${directory}/f/x` };
    const target = relative(pick(holders, from), others[kind] ?? directory) || '.';
    fs.symlinkSync(kind === 'absolute' ? directory : target, paths[i]);
  }
  return root;
}

/** What a walk that is sorted by name must report, as lines for its entries and for its errors. */
function model(root, { maxDepth = 99, postOrder, prune, stat }, jail) {
  const [entries, errors] = [[], []];
  const visit = (ancestors, prefix) => {
    const depth = ancestors.length;
    for (const name of fs.readdirSync(ancestors.at(-1)).sort()) {
      const path = prefix + name;
      const outcome = resolved(ancestors.at(-1), name, { jail });
      const real = outcome.startsWith('/') ? outcome : `${ancestors.at(-1)}/${name}`;
      const found = lstatOf(real);
      const type = found.isDirectory() ? 'd' : found.isFile() ? 'f' : 'l';
      if (type === 'd' && prune && PRUNED.test(name)) continue;
      if (outcome === 'EXDEV') errors.push(`EXDEV ${path}`);
      if (ancestors.includes(real)) {
        errors.push(`ELOOP ${path}`);
        continue;
      }
      const line = `${type} ${path} ${depth} ${stat && found.ino}`;
      if (!postOrder) entries.push(line);
      if (type === 'd' && depth < maxDepth) visit([...ancestors, real], `${path}/`);
      if (postOrder) entries.push(line);
    }
  };
  visit([root], '');
  return { entries, errors };
}

const sparse = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const someOptions = fc.record({
  ...limits,
  maxDepth: sparse(fc.integer({ min: 1, max: 8 })),
  postOrder: fc.boolean(),
  prune: sparse(fc.constantFrom('*1', PRUNED, (dir) => PRUNED.test(dir.name))),
  sameFileSystem: fc.boolean(),
  sort: sparse(fc.constant('name')),
  stat: sparse(fc.constant(true)),
});

test.each(
  ENTRY_POINTS.flatMap(([entry, api]) => [
    [entry, 'a free', api, false],
    [entry, 'a confined', api, true],
  ]),
)('%s: %s walk follows links until one leads back', async (entry, _, api, beneath) => {
  const codes = new Set();
  const walks = fc.array(someOptions, { minLength: 4, maxLength: 4 });
  const property = fc.asyncProperty(layout, walks, async (layout, walks) => {
    const root = build(layout);
    using dir = opendir(root, { beneath });
    for (const options of walks) {
      const errors = [];
      const onError = ({ code, path }) => {
        codes.add(code);
        errors.push(`${code} ${path}`);
      };
      const found = await api.walk(dir, { ...options, follow: true, onError }).toArray();
      const entries = found.map((e) => `${LETTERS[e.type]} ${e.path} ${e.depth} ${e.stat?.ino}`);
      const expected = model(root, options, beneath ? root : undefined);
      const ordered = (lines) => (options.sort ? lines : lines.toSorted());
      expect(ordered(entries)).toEqual(ordered(expected.entries));
      expect(errors.sort()).toEqual(expected.errors.sort());
    }
  });
  await fc.assert(property, { seed: entry.length + 10 * beneath, numRuns: scaled(90) });
  expect([...codes].sort()).toEqual(beneath ? ['ELOOP', 'EXDEV'] : ['ELOOP']);
});

test.runIf(hasGnuTools)('the model reports the directories and the loops that find -L does', () => {
  const property = fc.property(layout, (layout) => {
    const root = build(layout);
    const args = ['-L', '.', '-mindepth', '1', '-type', 'd', '-printf', '%P\\n'];
    const env = { ...process.env, LC_ALL: 'C' };
    const { stdout, stderr } = spawnSync('find', args, { cwd: root, env, encoding: 'utf8' });
    const loops = [...stderr.matchAll(/loop detected; .*?'\.\/(.*?)'/g)].map(([, path]) => path);
    const { entries, errors } = model(root, {});
    const pathsOf = (lines) => lines.map((line) => line.split(' ')[1]).sort();
    const directories = entries.filter((line) => line.startsWith('d'));
    expect(pathsOf(directories)).toEqual(stdout.split('\n').slice(0, -1).sort());
    expect(pathsOf(errors)).toEqual(loops.sort());
  });
  fc.assert(property, { seed: 3, numRuns: 20 });
});
