// diskUsage where files are shared: random hard links, and random mounts.
import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hasGnuTools, isPortable } from '../support/environment';
import { du, ENTRY_POINTS, limits } from '../support/forest';
import { mayMount, mounted } from '../support/mounts';
import { tree } from '../support/tree';

const pick = (from, n) => from[n % from.length];

// Each number picks one of the directories or files that exist by then.
const layout = fc.record({
  parents: fc.array(fc.nat(99), { minLength: 3, maxLength: 8 }),
  files: fc.array(
    fc.record({
      size: fc.constantFrom(0, 1, 5000, 70_000, 'link'),
      homes: fc.array(fc.nat(99), { minLength: 1, maxLength: 4 }),
    }),
    { minLength: 2, maxLength: 10 },
  ),
});

/** Makes `t` and its neighbour `outside`, and gives each file a name in each of its homes. */
function build({ parents, files }) {
  const top = tree('t/', 'outside/');
  const directories = [`${top}/t`];
  for (const [i, n] of parents.entries()) {
    directories.push(`${pick(directories, n)}/d${i}`);
    fs.mkdirSync(directories.at(-1));
  }
  for (const [i, { size, homes }] of files.entries()) {
    const places = [...directories, `${top}/outside`];
    const [first, ...others] = homes.map((n, j) => `${pick(places, n)}/f${i}-${j}`);
    // On macOS, link(2) would follow a symbolic link, so those get one name.
    if (size === 'link') fs.symlinkSync('..', first);
    else fs.writeFileSync(first, 'x'.repeat(size));
    if (size !== 'link') for (const other of others) fs.linkSync(first, other);
  }
  return { top, directories };
}

function model(root, isPruned) {
  const stats = new Map();
  const visit = (path) => {
    const stat = fs.lstatSync(path);
    if (stat.isDirectory() && isPruned(path)) return;
    stats.set(stat.ino, stat);
    if (stat.isDirectory()) for (const name of fs.readdirSync(path)) visit(`${path}/${name}`);
  };
  visit(root);
  const sum = (of) => [...stats.values()].reduce((total, stat) => total + of(stat), 0);
  return {
    files: sum((stat) => (stat.isDirectory() ? 0 : 1)),
    directories: sum((stat) => (stat.isDirectory() ? 1 : 0)),
    apparentBytes: sum((stat) => stat.size),
    allocatedBytes: sum((stat) => stat.blocks * 512),
  };
}

test.each(ENTRY_POINTS)(
  '%s: a file counts once if any of its names is reached',
  async (entry, api) => {
    const prune = fc.constantFrom('d1', /^d1$/, (dir) => dir.name === 'd1');
    const property = fc.asyncProperty(
      layout,
      fc.record(limits),
      prune,
      async (layout, limits, prune) => {
        const root = `${build(layout).top}/t`;
        const whole = await api.diskUsage(root, limits);
        expect(whole).toEqual(model(root, () => false));
        if (hasGnuTools) expect(whole.allocatedBytes).toBe(du(root));
        const pruned = await api.diskUsage(root, { ...limits, prune });
        expect(pruned).toEqual(model(root, (path) => path.endsWith('/d1')));
      },
    );
    await fc.assert(property, { seed: entry.length, numRuns: 25 });
  },
);

const mount = fc.record({
  kind: fc.constantFrom('tmpfs', 'tmpfs', 'bind', 'bind', 'rbind'),
  source: fc.nat(99),
  holder: fc.nat(99),
});

/** The shell commands that make the mounts, each on a new directory. */
function scriptFor({ top, directories }, mounts) {
  const known = [...directories];
  return mounts.flatMap(({ kind, source, holder }, i) => {
    const [from, parent] = [pick([...known, top], source), pick(known, holder)];
    const at = `'${parent}/m${i}'`;
    if (kind === 'tmpfs') {
      known.push(`${parent}/m${i}`);
      // Inode numbers repeat from one tmpfs to the next, so these links differ only in their device.
      const fill = `echo x > ${at}/f; mkdir ${at}/d; ln ${at}/f ${at}/d/f`;
      return `mkdir -p ${at}; mount -t tmpfs none ${at}; ${fill}`;
    }
    // POSIX has no way to see a mount of a directory right inside itself.
    if (isPortable && from === parent) return [];
    return `mkdir -p ${at}; mount --${kind} '${from}' ${at}`;
  });
}

async function measureAll({ posix, promises, load }, roots) {
  const { execFileSync } = load('node:child_process');
  const run = (...args) => execFileSync(args[0], args.slice(1), { encoding: 'utf8' });
  const [ours, theirs] = [[], []];
  for (const [i, root] of roots.entries()) {
    for (const sameFileSystem of [false, true]) {
      const usage = await (i % 2 ? posix : promises).diskUsage(root, { sameFileSystem });
      const du = (unit) =>
        Number.parseInt(run('du', sameFileSystem ? '-sx' : '-s', unit, root), 10);
      const where = { root, sameFileSystem };
      ours.push({ ...where, bytes: usage.allocatedBytes, inodes: usage.files + usage.directories });
      theirs.push({ ...where, bytes: du('-B1'), inodes: du('--inodes') });
    }
  }
  return { ours, theirs };
}

test.runIf(mayMount)('across random mounts, it counts as du and du -x do', (context) => {
  const mounts = fc.array(mount, { minLength: 2, maxLength: 4 });
  const samples = fc.sample(fc.tuple(layout, mounts), { seed: 6, numRuns: 16 });
  const trees = samples.map(([layout]) => build(layout));
  const script = trees.flatMap((built, i) => scriptFor(built, samples[i][1])).join('; ');
  const roots = trees.map(({ top }) => `${top}/t`);
  const { ours, theirs } = mounted(context, tree(), script, measureAll, roots);
  expect(ours).toEqual(theirs);
});
