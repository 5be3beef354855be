// Whole trees: walk and diskUsage against other walkers, and against the system's tools.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import nodelib from '@nodelib/fs.walk';
import { fdir } from 'fdir';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { readdirpPromise } from 'readdirp';
import { outputOf } from '../support/tools.mjs';
import type { Fixtures } from './fixtures.mjs';
import { type Contestant, contestant, race } from './measure.mjs';

// Every contestant ends with an array of full paths, and looks at each.
function walker(name: string, run: () => string[] | Promise<string[]>, root: string): Contestant {
  const touch = (paths: string[]) => {
    let size = 0;
    for (const path of paths) size += path.length;
    return { paths, size };
  };
  const work = () => {
    const paths = run();
    return paths instanceof Promise ? paths.then(touch) : touch(paths);
  };
  // fdir and walkrs list the root too, and fdir ends directories with a slash.
  const tidy = (paths: string[]) =>
    paths.map((p) => p.replace(/\/$/, '')).filter((p) => p !== root);
  return contestant(name, work, ({ paths }) => tidy(paths).sort());
}

const pathsOf = (entries: { path: string }[]) => entries.map((entry) => entry.path);
export const crawler = () => new fdir().withBasePath().withDirs();
const isInstalled = (program: string) => !spawnSync(program, ['--version']).error;

/** find and bfs, both as a Node program would use them and with their output thrown away. */
function finders(root: string): Contestant[] {
  return ['bfs', 'find']
    .filter(isInstalled)
    .flatMap((program) => [
      walker(
        `${program}, read into an array`,
        () => outputOf(program, root, '-print0').split('\0').slice(0, -1),
        root,
      ),
      contestant(`${program} > /dev/null`, () => spawnSync(program, [root], { stdio: 'ignore' })),
    ]);
}

async function walkrs(root: string): Promise<Contestant[]> {
  // It ships binaries for few platforms.
  const library = await import('@immich/walkrs').catch(() => undefined);
  if (!library) return [];
  const run = async () => {
    const paths = [];
    for await (const items of library.walk({ paths: [root], includeHidden: true })) {
      for (const item of items) if (item.type === 'entry') paths.push(item.path);
    }
    return paths;
  };
  // It reports regular files only, so its answer is not compared, and it has less to do.
  return [{ ...walker('@immich/walkrs (files only)', run, root), answer: undefined }];
}

export async function walking(root: string, rounds: number): Promise<void> {
  const { length } = posix.walk(root).toArray();
  const hasLinks = posix.walk(root, { types: [posix.DT_LNK] }).toArray().length > 0;
  const recursive = () =>
    fs
      .readdirSync(root, { recursive: true, withFileTypes: true })
      .map((e) => `${e.parentPath}/${e.name}`);
  const readdirp = async () =>
    (await readdirpPromise(root, { type: 'all' })).map((entry) => entry.fullPath);
  const entrants = [
    walker('fdir, sync', () => crawler().crawl(root).sync(), root),
    walker('fdir, async', () => crawler().crawl(root).withPromise(), root),
    walker('@nodelib/fs.walk, sync', () => pathsOf(nodelib.walkSync(root)), root),
    // These two go through links, or may, and so would be walking another tree.
    ...(hasLinks
      ? []
      : [walker('readdirp', readdirp, root), walker('fs.readdirSync, recursive', recursive, root)]),
    ...(await walkrs(root)),
    ...finders(root),
    walker('walk().toPaths()', () => posix.walk(root).toPaths(), root),
    walker('walk().toArray()', () => pathsOf(posix.walk(root).toArray()), root),
    walker(
      'walk().toArray(), threads: 1',
      () => pathsOf(posix.walk(root, { threads: 1 }).toArray()),
      root,
    ),
    walker(
      'walk().toArray(), /promises',
      async () => pathsOf(await promises.walk(root).toArray()),
      root,
    ),
    contestant('walk(), iterated and not kept', () => {
      let size = 0;
      for (const entry of posix.walk(root)) size += entry.path.length;
      return size;
    }),
  ];
  await race(`Walking ${length.toLocaleString('en')} entries`, entrants, {
    rounds,
    entries: length,
  });
  await race('Walking the same asynchronously', asynchronous(root), { rounds: 2 * rounds - 1 });
}

export async function pruning(root: string, rounds: number): Promise<void> {
  const unwanted = (name: string) => name.startsWith('test_x');
  const ours = () => pathsOf(posix.walk(root, { prune: (dir) => unwanted(dir.name) }).toArray());
  const entrants = [
    walker('fdir, sync, exclude', () => crawler().exclude(unwanted).crawl(root).sync(), root),
    walker('walk, prune', ours, root),
  ];
  await race('Walking with a function that prunes', entrants, { rounds });
}

export async function sorting(root: string, rounds: number): Promise<void> {
  const entrants = [
    walker('fdir, sync, then sort()', () => crawler().crawl(root).sync().sort(), root),
    walker('walk, sort', () => posix.walk(root, { sort: 'name' }).toPaths(), root),
  ];
  await race('A sorted walk', entrants, { rounds });
}

export async function matching(root: string, rounds: number): Promise<void> {
  const extensions = ['json', 'gz', ...Array.from({ length: 98 }, (_, i) => `e${i}`)];
  const found = posix.walk(root, { types: [posix.DT_REG], sort: 'name' }).toArray();
  const plain = found.map((entry) => entry.name).filter((name) => /^[\w.-]+$/.test(name));
  const names = new Set(plain.slice(0, 1000));
  const by = (name: string, match: posix.Filter) =>
    walker(`walk, match: ${name}`, () => posix.walk(root, { match }).toPaths(), root);
  const stars = extensions.map((extension) => `*.${extension}`);
  const expression = new RegExp(`\\.(${extensions.join('|')})$`);
  await race('Matching 100 extensions', [by('a RegExp', expression), by('strings', stars)], {
    rounds,
  });
  const bySet = by('a function with a Set', (entry) => names.has(entry.name));
  await race('Matching 1,000 names', [bySet, by('strings', [...names])], { rounds });
}

export async function smallTrees(fixtures: Fixtures): Promise<void> {
  const twenty = fixtures.tree(4, 17);
  await race('Walking 20 entries in 4 directories', [
    walker('fdir, sync', () => crawler().crawl(twenty).sync(), twenty),
    walker('walk().toArray()', () => pathsOf(posix.walk(twenty).toArray()), twenty),
  ]);
  const eight = fixtures.tree(3, 6);
  await race('Walking 8 entries in 3 directories, asynchronously', asynchronous(eight));
}

const LATER = 'walk().toPaths(), /promises';

function asynchronous(root: string): Contestant[] {
  return [
    walker('fdir, async', () => crawler().crawl(root).withPromise(), root),
    walker(LATER, () => promises.walk(root).toPaths(), root),
  ];
}

export async function sizing(root: string, rounds: number): Promise<void> {
  const same = (bytes: number) => bytes;
  const entrants = [
    contestant('du -s', () => Number.parseInt(outputOf('du', '-sk', root), 10), same),
    contestant('diskUsage', () => Math.ceil(posix.diskUsage(root).allocatedBytes / 1024), same),
  ];
  await race('Disk usage', entrants, {
    rounds,
    headlines: { diskUsage: ['diskUsage, 130,000 entries', 'du -s'] },
  });
}

/** To be run in a process that has latency.cc preloaded. */
export async function slowWalking(root: string): Promise<void> {
  const title = `Walking with 5 ms added to each directory read; cores: ${availableParallelism()}`;
  await race(title, asynchronous(root), {
    rounds: 5,
    headlines:
      availableParallelism() > 1
        ? { [LATER]: ['walk on an imitated slow mount, 5 ms a read', 'fdir, async'] }
        : {},
  });
}
