// Groups of files with equal content. Hard links to one file are not copies, and share a line.
import { createHash } from 'node:crypto';
import { constants, readSync } from 'node:fs';
import { close, type Dir, DT_REG, openAt, opendir, walk } from 'posix-dirent';
import { commandLine, main, misused, print, report, shown } from './terminal';

const USAGE = 'duplicates [DIR]';
const { positionals } = commandLine(USAGE, {});
if (positionals.length > 1) misused('Give one directory.', USAGE);

/** One file, under each of its names. */
interface File {
  size: number;
  paths: string[];
}

function filesIn(root: Dir): File[] {
  const byInode = new Map<string, File>();
  const options = { types: [DT_REG], stat: true, sort: 'name', onError: report } as const;
  for (const { path, stat, error } of walk(root, options)) {
    if (error) report(error);
    if (!stat?.size) continue;
    const id = `${stat.dev}:${stat.ino}`;
    const file = byInode.get(id) ?? { size: stat.size, paths: [] };
    file.paths.push(path);
    byInode.set(id, file);
  }
  return [...byInode.values()];
}

const chunk = Buffer.alloc(1 << 20);

function hashOf(root: Dir, path: string): string {
  // The name may have become a link or a FIFO since it was listed.
  const fd = openAt(root, path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const hash = createHash('sha256');
    for (let size = readSync(fd, chunk); size > 0; size = readSync(fd, chunk)) {
      hash.update(chunk.subarray(0, size));
    }
    return hash.digest('hex');
  } finally {
    close(fd);
  }
}

/** The groups of two or more files that have the same key. */
function alike(files: File[], keyOf: (file: File) => unknown): File[][] {
  const groups = new Map<unknown, File[]>();
  for (const file of files) {
    try {
      const key = keyOf(file);
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key)?.push(file);
    } catch (error) {
      report(error);
    }
  }
  return [...groups.values()].filter((group) => group.length > 1);
}

main(async () => {
  using root = opendir(positionals[0] ?? '.', { beneath: true });
  for (const sameSize of alike(filesIn(root), (file) => file.size)) {
    for (const group of alike(sameSize, (file) => hashOf(root, file.paths[0]))) {
      const lines = group.map((file) => `  ${file.paths.map(shown).join(' = ')}\n`);
      await print(`${group.length} copies of ${group[0].size} bytes:\n${lines.join('')}`);
    }
  }
});
