// du: the size in bytes of each tree, as allocated on disk and as its files claim. With -d, that of
// each directory down to DEPTH too. A file with several names counts once, where it is met first.
import {
  AT_FDCWD,
  type DiskUsage,
  diskUsage,
  type Stats,
  statAt,
  type WalkEntry,
  walk,
} from 'posix-dirent';
import { commandLine, main, misused, print, report, shown } from './terminal';

const USAGE = 'du [-x] [-d DEPTH] [PATH...]';
const { values, positionals } = commandLine(USAGE, {
  'one-file-system': { type: 'boolean', short: 'x' },
  'max-depth': { type: 'string', short: 'd', default: '0' },
});
if (!/^\d+$/.test(values['max-depth'])) misused('DEPTH must be a whole number', USAGE);
const maxDepth = Number(values['max-depth']);
const paths = positionals.length > 0 ? positionals : ['.'];
const options = { sameFileSystem: values['one-file-system'], onError: report };

const FIELDS = ['allocatedBytes', 'apparentBytes', 'files', 'directories'] as const;

function show(usage: DiskUsage, path: string): Promise<void> {
  return print(`${[...FIELDS.map((field) => usage[field]), shown(path)].join('\t')}\n`);
}

const seen = new Set<string>();

// One argument may lie inside another, and then every file could be met twice.
function isFirstSight(stat: Stats): boolean {
  if (paths.length === 1 && (stat.nlink <= 1 || stat.isDirectory())) return true;
  return seen.size < seen.add(`${stat.dev}:${stat.ino}`).size;
}

function add(usage: DiskUsage, to?: DiskUsage): DiskUsage {
  if (to) for (const field of FIELDS) usage[field] += to[field];
  return usage;
}

function usageOf(stat: Stats): DiskUsage {
  const directories = Number(stat.isDirectory());
  const [allocatedBytes, apparentBytes] = [stat.blocks * 512, stat.size];
  return { allocatedBytes, apparentBytes, files: 1 - directories, directories };
}

/** In a sorted walk in post-order, a directory comes right after all that is in it. */
async function measure(path: string, root: Stats): Promise<void> {
  const isForeign = (stat: Stats) => options.sameFileSystem && stat.dev !== root.dev;
  const prune = ({ stat }: WalkEntry) =>
    stat !== undefined && (isForeign(stat) || !isFirstSight(stat));
  const entries = root.isDirectory()
    ? walk(path, { ...options, prune, sort: 'name', postOrder: true, stat: true })
    : [];
  // The sum so far of the entries at each depth
  const sums: (DiskUsage | undefined)[] = [];
  for (const entry of entries) {
    const { stat, depth } = entry;
    if (entry.error) report(entry.error);
    if (!stat || (!stat.isDirectory() && (isForeign(stat) || !isFirstSight(stat)))) continue;
    const usage = add(usageOf(stat), sums[depth + 1]);
    sums[depth + 1] = undefined;
    if (stat.isDirectory() && depth <= maxDepth) await show(usage, entry.path);
    sums[depth] = add(usage, sums[depth]);
  }
  await show(add(usageOf(root), sums[1]), path);
}

main(async () => {
  await print('allocated\tapparent\tfiles\tdirectories\tpath\n');
  for (const path of paths) {
    try {
      const root = statAt(AT_FDCWD, path);
      // For one total, diskUsage is several times as fast.
      if (paths.length === 1 && maxDepth === 0 && root.isDirectory()) {
        await show(diskUsage(path, options), path);
      } else if (isFirstSight(root)) {
        await measure(path, root);
      }
    } catch (error) {
      report(error);
    }
  }
});
