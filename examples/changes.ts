// What has been added, removed, modified and renamed in a tree since a snapshot of it was saved.
import { AT_FDCWD, opendir, readFileAt, statAt, walk, writeFileAt } from 'posix-dirent';
import { commandLine, main, misused, print, shown } from './terminal';

const USAGE = `changes --save DIR SNAPSHOT   record DIR as it is now; do this first
       changes DIR SNAPSHOT          list what has changed since`;

interface File {
  path: string;
  /** The same after a rename, and different for another file. */
  identity: string;
  /** Changes when the file does. */
  version: string;
}

function survey(root: string): File[] {
  // From a Dir, paths are relative, so the tree can be named another way next time.
  using dir = opendir(root);
  return Array.from(walk(dir, { stat: true, sort: 'name' }), ({ path, stat, error }) => {
    if (stat === undefined) throw error;
    // A directory's time and size follow its entries, which are reported themselves.
    const version = stat.isDirectory()
      ? `${stat.mode}`
      : `${stat.mode} ${stat.size} ${stat.mtimeNs}`;
    // A new file often gets the inode of one that was just deleted. Birth time tells them apart;
    // where there is none, only a file that has not changed is taken for the same one.
    return {
      path,
      version,
      identity: `${stat.dev} ${stat.ino} ${stat.birthtimeNs || stat.mtimeNs}`,
    };
  });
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
  if (values.save) {
    // JSON escapes lone surrogates, so names that are not UTF-8 come back whole.
    return writeFileAt(AT_FDCWD, snapshot, JSON.stringify(survey(root)), { atomic: true });
  }
  if (!statAt(AT_FDCWD, snapshot, { throwIfNoEntry: false })) {
    throw new Error(`There is no snapshot ${snapshot}. Make the first one with --save.`);
  }
  const saved: File[] = JSON.parse(readFileAt(AT_FDCWD, snapshot, 'utf8'));
  for (const line of compare(new Set(saved), new Set(survey(root))))
    await print(`${shown(line)}\n`);
});
