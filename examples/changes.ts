// What has been added, removed, modified and renamed in a tree since a snapshot of it was saved.
//
// The comparison does not walk the tree again. It stats the known paths in one call, and lists only
// the directories whose times have changed. POSIX has those change whenever a name comes or goes.
import { statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import {
  AT_FDCWD,
  type Dir,
  lstatAt,
  opendir,
  readdirAt,
  readFileAt,
  type Stats,
  statAt,
  statManyAt,
  walkAt,
  writeFileAt,
} from 'posix-dirent';
import { commandLine, main, misused, print, shown } from './terminal';

const USAGE = `changes --save DIR SNAPSHOT   record DIR as it is now; do this first
       changes DIR SNAPSHOT          list what has changed since`;

interface File {
  path: string;
  /** The same after a rename, and different for another file. */
  identity: string;
  /** Changes when the file does. */
  version: string;
  /** While this stays the same, nothing has happened to the file, or to a directory's names. */
  stamp?: string | undefined;
}

/**
 * Times are coarse, up to 2 s on FAT. So a file that has just changed can change again and keep its
 * times. Such a file gets no stamp, and is always looked at closely.
 */
const SETTLED_BEFORE = BigInt(Date.now() - 2000) * 1_000_000n;

/** Some FUSE mounts, such as rclone's, do not keep a directory's times. This is their type on Linux. */
const FUSE = 0x65735546;

const stampOf = (...numbers: (number | bigint)[]) => numbers.join(' ');

function describe(path: string, stat: Stats): File {
  const { dev, ino, mode, size, mtimeNs, ctimeNs } = stat;
  const isSettled = ctimeNs < SETTLED_BEFORE && mtimeNs < SETTLED_BEFORE;
  return {
    path,
    // A new file often gets the inode of one that was just deleted. Birth time tells them apart;
    // where there is none, only a file that has not changed is taken for the same one.
    identity: `${dev} ${ino} ${stat.birthtimeNs || mtimeNs}`,
    // A directory's time and size follow its entries, which are reported themselves.
    version: stat.isDirectory() ? `${mode}` : `${mode} ${size} ${mtimeNs}`,
    stamp: isSettled ? stampOf(dev, ino, mode, size, mtimeNs, ctimeNs) : undefined,
  };
}

/** The file at `path` and all below it. Each directory comes before its contents. */
function* survey(dir: Dir, path: string): Generator<File> {
  const stat = lstatAt(dir, path);
  yield describe(path, stat);
  if (!stat.isDirectory()) return;
  for (const entry of walkAt(dir, path, { stat: true, sort: 'name' })) {
    if (entry.error) throw entry.error;
    yield describe(entry.path, entry.stat);
  }
}

/** The files that may have changed, as they were and as they are. */
function rescan(dir: Dir, saved: File[], listsAll: boolean): [before: Set<File>, after: Set<File>] {
  const [before, after] = [new Set<File>(), new Set<File>()];
  const paths = saved.map(({ path }) => path);
  const { devs, inos, modes, sizes, mtimesNs, ctimesNs, ...rows } = statManyAt(dir, paths, {
    follow: false,
  });
  // By changed directory: the paths that are in it now, less those that the snapshot has too.
  const unknownIn = new Map<string, Set<string>>();

  saved.forEach((old, i) => {
    const { path } = old;
    // A path may still lead somewhere after it has gone, if its directory is now a link.
    const isListed = unknownIn.get(dirname(path))?.delete(path) ?? true;
    const stamp = stampOf(devs[i], inos[i], modes[i], sizes[i], mtimesNs[i], ctimesNs[i]);
    if (isListed && stamp === old.stamp && !(listsAll && rows.stat(i)?.isDirectory())) return;

    const error = isListed ? rows.error(i) : undefined;
    if (error) throw error;
    const stat = isListed ? rows.stat(i) : undefined;
    const entries = stat?.isDirectory() ? readdirAt(dir, path, { sort: 'name' }) : [];
    unknownIn.set(path, new Set(entries.map((entry) => entry.path)));
    if (path === '.') return;
    before.add(old);
    if (stat) after.add(describe(path, stat));
  });

  for (const unknown of unknownIn.values()) {
    for (const path of unknown) for (const file of survey(dir, path)) after.add(file);
  }
  return [before, after];
}

/** Takes the files that agree in `key` out of both sets, in pairs. Hard links make keys repeat. */
function* pairs(
  before: Set<File>,
  after: Set<File>,
  key: (file: File) => string,
): Generator<[File, File]> {
  const waiting = new Map<string, File[]>();
  for (const old of before) {
    const others = waiting.get(key(old));
    if (others) others.push(old);
    else waiting.set(key(old), [old]);
  }
  for (const now of after) {
    const old = waiting.get(key(now))?.shift();
    if (old === undefined) continue;
    before.delete(old);
    after.delete(now);
    yield [old, now];
  }
}

function* compare(before: Set<File>, after: Set<File>): Generator<string> {
  for (const [old, now] of pairs(before, after, (file) => `${file.identity} ${file.path}`)) {
    if (old.version !== now.version) yield `modified ${now.path}`;
  }
  for (const [old, now] of pairs(before, after, (file) => file.identity)) {
    yield `renamed ${old.path} -> ${now.path}`;
    if (old.version !== now.version) yield `modified ${now.path}`;
  }
  // Editors save by putting a new file in the place of the old.
  for (const [, now] of pairs(before, after, (file) => file.path)) yield `modified ${now.path}`;
  for (const { path } of before) yield `removed ${path}`;
  for (const { path } of after) yield `added ${path}`;
}

main(async () => {
  const { values, positionals } = commandLine(USAGE, { save: { type: 'boolean' } });
  if (positionals.length !== 2) misused('Name a directory and a snapshot file.', USAGE);
  const [root, snapshot] = positionals;
  // From a Dir, paths are relative, so the tree can be named another way next time.
  using dir = opendir(root);
  if (values.save) {
    // JSON escapes lone surrogates, so names that are not UTF-8 come back whole.
    const text = JSON.stringify([...survey(dir, '.')]);
    return writeFileAt(AT_FDCWD, snapshot, text, { atomic: true });
  }
  if (!statAt(AT_FDCWD, snapshot, { throwIfNoEntry: false })) {
    throw new Error(`There is no snapshot ${snapshot}. Make the first one with --save.`);
  }
  const saved: File[] = JSON.parse(readFileAt(AT_FDCWD, snapshot, 'utf8'));
  // A snapshot need not have stamps, or the root itself. It is then compared the slow way.
  if (saved[0]?.path !== '.') saved.unshift({ path: '.', identity: '', version: '' });
  const listsAll = statfsSync(root).type === FUSE;
  for (const line of compare(...rescan(dir, saved, listsAll))) await print(`${shown(line)}\n`);
});
