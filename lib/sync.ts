// The synchronous functions. Each checks its arguments, makes one native call, and decodes.

import { runNow } from './addon/call';
import { F_OK } from './addon/constants';
import { checkDirectory, checkTarget, checkTargets } from './arguments/target';
import { statManyNow } from './calls/bulk-stats';
import * as changes from './calls/changes';
import * as directories from './calls/directories';
import * as files from './calls/files';
import * as listings from './calls/listings';
import { readNow } from './calls/reading';
import * as trees from './calls/trees';
import { writeNow } from './calls/writing';
import { checkSurplus } from './checks/options';
import type { DirentColumns } from './entries/columns';
import type { Dir } from './entries/dir';
import type { Dirent, WithStat } from './entries/dirent';
import type { StatColumns } from './entries/stat-columns';
import type { Stats } from './entries/stats';
import type { WalkEntry } from './entries/walk-entry';
import { completeNow } from './trees/traversal';
import { Walk } from './trees/walk';
import type * as t from './types';

export * from './shared';
export type { Walk } from './trees/walk';

/**
 * Lists a directory, with each entry's raw type and inode. A failed read is an error, never a
 * short list.
 *
 * @example
 * for (const entry of readdir('/etc')) console.log(entry.ino, entry.type, entry.name);
 */
export function readdir<E extends t.Spelling = 'utf8', S = false>(
  dir: t.Base,
  options?: (t.ListOptions<E> & t.StatOption<S>) | `${E}`,
): WithStat<Dirent<t.Encoded<E>>, S>[] {
  checkSurplus(arguments, 2);
  return listings.listNow(listings.entries(checkDirectory(dir, 'dir', options), options));
}

/** Lists the directory at `path` from `base`. The entries' paths are valid from the same base. */
export function readdirAt<E extends t.Spelling = 'utf8', S = false>(
  base: t.Base,
  path: t.Path,
  options?: (t.ListOptions<E> & t.StatOption<S>) | `${E}`,
): WithStat<Dirent<t.Encoded<E>>, S>[] {
  checkSurplus(arguments, 3);
  return listings.listNow(listings.entries(checkTarget(base, path), options));
}

/** Lists a directory into typed arrays, with no object per entry. */
export function readdirColumns(dir: t.Base, options?: t.ColumnOptions): DirentColumns {
  checkSurplus(arguments, 2);
  return listings.listNow(listings.columns(checkDirectory(dir, 'dir', options, false), options));
}

/** Opens a directory as a stream and a base. Given a handle or an fd, it opens that afresh. */
export function opendir<E extends t.Spelling = 'utf8', S = false>(
  dir: t.Base,
  options?: (t.DirOptions<E> & t.StatOption<S>) | `${E}`,
): Dir<t.Encoded<E>, WithStat<Dirent<t.Encoded<E>>, S>> {
  checkSurplus(arguments, 2);
  return runNow(directories.openDir(checkDirectory(dir, 'dir', options), options, false));
}

/** Opens the directory at `path` from `base`. */
export function opendirAt<E extends t.Spelling = 'utf8', S = false>(
  base: t.Base,
  path: t.Path,
  options?: (t.DirOptions<E> & t.FollowOptions & t.StatOption<S>) | `${E}`,
): Dir<t.Encoded<E>, WithStat<Dirent<t.Encoded<E>>, S>> {
  checkSurplus(arguments, 3);
  return runNow(directories.openDir(checkTarget(base, path), options, true));
}

/** Makes a `Dir` of an open directory. It takes over `fd`, but only on success. */
export function fdopendir<E extends t.Spelling = 'utf8', S = false>(
  fd: number,
  options?: (t.DirOptions<E> & t.StatOption<S>) | `${E}`,
): Dir<t.Encoded<E>, WithStat<Dirent<t.Encoded<E>>, S>> {
  checkSurplus(arguments, 2);
  return runNow(directories.adoptDir(fd, options));
}

/**
 * The absolute path of `path`, free of links, `.` and `..`. It is like `realpath(3)` with `base` as
 * the working directory, which this never changes.
 *
 * @example
 * realpathAt(dir, '.'); // where the directory is now, after any rename
 */
export function realpathAt<E extends t.Spelling = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.RealpathOptions<E> | `${E}`,
): t.Encoded<E> {
  checkSurplus(arguments, 3);
  return runNow(files.realpath<t.Encoded<E>>(checkTarget(base, path), options));
}

/** `fstatat`, following a link in the last name unless `follow` is false. */
export function statAt(
  base: t.Base,
  path: t.Path,
  options: t.StatOptions & { throwIfNoEntry?: true | undefined },
): Stats;
export function statAt(
  base: t.Base,
  path: t.Path,
  options: t.StatOptions | undefined,
): Stats | undefined;
export function statAt(base: t.Base, path: t.Path): Stats;
export function statAt(base: t.Base, path: t.Path, options?: t.StatOptions): Stats | undefined {
  checkSurplus(arguments, 3);
  return runNow(files.stat(checkTarget(base, path), options, true));
}

/** `fstatat`, of the link itself if the last name is one. */
export function lstatAt(
  base: t.Base,
  path: t.Path,
  options: t.LstatOptions & { throwIfNoEntry?: true | undefined },
): Stats;
export function lstatAt(
  base: t.Base,
  path: t.Path,
  options: t.LstatOptions | undefined,
): Stats | undefined;
export function lstatAt(base: t.Base, path: t.Path): Stats;
export function lstatAt(base: t.Base, path: t.Path, options?: t.LstatOptions): Stats | undefined {
  checkSurplus(arguments, 3);
  return runNow(files.stat(checkTarget(base, path), options, false));
}

/**
 * `statAt` of many paths in one call, on several threads where that pays. The failure of a path is
 * kept in its row, and is not thrown.
 *
 * @example
 * const { sizes, errnos } = statManyAt(dir, ['package.json', 'src/index.ts']);
 */
export function statManyAt(
  base: t.Base,
  paths: readonly t.Path[],
  options?: t.StatManyOptions,
): StatColumns {
  checkSurplus(arguments, 3);
  return statManyNow(checkTarget(base, '.'), paths, options);
}

/** The target of a link, as it is stored. */
export function readlinkAt<E extends t.Spelling = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.EncodingOptions<E> | `${E}`,
): t.Encoded<E> {
  checkSurplus(arguments, 3);
  return runNow(files.readlink<t.Encoded<E>>(checkTarget(base, path), options));
}

/** Opens a file, with the flags of `fs.open`. The caller owns the fd, which is close-on-exec. */
export function openAt(
  base: t.Base,
  path: t.Path,
  flags: string | number = 'r',
  mode: number | string = 0o666,
): number {
  checkSurplus(arguments, 4);
  return runNow(files.open(checkTarget(base, path), flags, mode));
}

/** Closes an fd from `openAt`. */
export function close(fd: number): void {
  checkSurplus(arguments, 1);
  runNow(files.close(fd));
}

/** A file's content: a Buffer, or a string if an encoding is given. */
export function readFileAt(
  base: t.Base,
  path: t.Path,
  options?: t.ReadFileOptions & { encoding?: null | undefined },
): Buffer;
export function readFileAt(
  base: t.Base,
  path: t.Path,
  options: (t.ReadFileOptions & { encoding: BufferEncoding }) | BufferEncoding,
): string;
export function readFileAt(
  base: t.Base,
  path: t.Path,
  options?: t.ReadFileOptions | BufferEncoding,
): Buffer | string;
export function readFileAt(
  base: t.Base,
  path: t.Path,
  options?: t.ReadFileOptions | BufferEncoding,
): Buffer | string {
  checkSurplus(arguments, 3);
  return readNow(checkTarget(base, path), options);
}

/** Writes a file. With `atomic`, a failure leaves the old one as it was. */
export function writeFileAt(
  base: t.Base,
  path: t.Path,
  data: t.FileData,
  options?: t.WriteFileOptions | BufferEncoding,
): void {
  checkSurplus(arguments, 4);
  writeNow(checkTarget(base, path), data, options);
}

/**
 * Walks the tree below `root`, on several threads, at any depth, without following links.
 * Nothing is opened until the walk is read.
 *
 * @example
 * for (const entry of walk('src', { match: '*.ts', prune: 'node_modules' })) console.log(entry.path);
 */
export function walk<E extends t.Spelling = 'utf8', S = false>(
  root: t.Base,
  options?: (t.WalkOptions<E, S> & t.StatOption<S>) | `${E}`,
): Walk<t.Encoded<E>, WithStat<WalkEntry<t.Encoded<E>>, S>> {
  checkSurplus(arguments, 2);
  return new Walk(trees.walk(checkDirectory(root, 'root', options), options));
}

/**
 * Walks the tree at `path` from `base`. The entries' paths are valid from the same base. If that is
 * confined, `follow` may lead anywhere inside it.
 */
export function walkAt<E extends t.Spelling = 'utf8', S = false>(
  base: t.Base,
  path: t.Path,
  options?: (t.WalkOptions<E, S> & t.StatOption<S>) | `${E}`,
): Walk<t.Encoded<E>, WithStat<WalkEntry<t.Encoded<E>>, S>> {
  checkSurplus(arguments, 3);
  return new Walk(trees.walk(checkTarget(base, path), options));
}

/** Counts a tree's entries and bytes, as `du -s` does. */
export function diskUsage(root: t.Base, options?: t.DiskUsageOptions): t.DiskUsage {
  checkSurplus(arguments, 2);
  return completeNow(trees.diskUsage(checkDirectory(root, 'root', options, false), options));
}

/** The same for the tree at `path` from `base`. */
export function diskUsageAt(base: t.Base, path: t.Path, options?: t.DiskUsageOptions): t.DiskUsage {
  checkSurplus(arguments, 3);
  return completeNow(trees.diskUsage(checkTarget(base, path), options));
}

/** Checks permission as `fs.accessSync` does, with `mode` made of `R_OK`, `W_OK` and `X_OK`. */
export function accessAt(base: t.Base, path: t.Path, mode: number = F_OK): void {
  checkSurplus(arguments, 3);
  runNow(files.access(checkTarget(base, path), mode));
}

/** Makes a directory. With `recursive`, two callers can safely make the same path at once. */
export function mkdirAt(base: t.Base, path: t.Path, options?: t.MkdirOptions): void {
  checkSurplus(arguments, 3);
  runNow(changes.mkdir(checkTarget(base, path), options));
}

/**
 * Copies a regular file's content and permission bits, following links on both sides. Each path is
 * resolved from, and confined by, its own base.
 */
export function copyFileAt(
  fromBase: t.Base,
  from: t.Path,
  toBase: t.Base,
  to: t.Path,
  options?: t.CopyFileOptions,
): void {
  checkSurplus(arguments, 5);
  runNow(changes.copyFile(checkTargets(fromBase, from, toBase, to), options).call());
}

/** Makes a directory of mode `0o700` at `prefix` and six random characters, and returns that path. */
export function mkdtempAt<E extends t.Spelling = 'utf8'>(
  base: t.Base,
  prefix: t.Path,
  options?: t.EncodingOptions<E> | `${E}`,
): t.Encoded<E> {
  checkSurplus(arguments, 3);
  return runNow(
    changes.mkdtemp<t.Encoded<E>>(checkTarget(base, prefix, 'base', 'prefix'), options),
  );
}

/** Makes a named pipe. */
export function mkfifoAt(base: t.Base, path: t.Path, mode: number | string = 0o666): void {
  checkSurplus(arguments, 3);
  runNow(changes.mkfifo(checkTarget(base, path), mode));
}

/** Makes a file of the type that `mode` holds, such as `S_IFCHR`. `dev` is as `Stats.rdev`. */
export function mknodAt(
  base: t.Base,
  path: t.Path,
  mode: number | string,
  dev: number | bigint = 0,
): void {
  checkSurplus(arguments, 4);
  runNow(changes.mknod(checkTarget(base, path), mode, dev));
}

/** Removes a name that is not a directory's. A link is removed, not followed. */
export function unlinkAt(base: t.Base, path: t.Path): void {
  checkSurplus(arguments, 2);
  runNow(changes.unlink(checkTarget(base, path)));
}

/** Removes an empty directory. */
export function rmdirAt(base: t.Base, path: t.Path): void {
  checkSurplus(arguments, 2);
  runNow(changes.rmdir(checkTarget(base, path)));
}

/** Moves an entry. Each path is resolved from, and confined by, its own base. */
export function renameAt(
  fromBase: t.Base,
  from: t.Path,
  toBase: t.Base,
  to: t.Path,
  options?: t.RenameOptions,
): void {
  checkSurplus(arguments, 5);
  runNow(changes.rename(checkTargets(fromBase, from, toBase, to), options));
}

/** Makes `path` a symbolic link to `target`, which is stored as given and not resolved. */
export function symlinkAt(target: t.Path, base: t.Base, path: t.Path): void {
  checkSurplus(arguments, 3);
  runNow(changes.symlink(target, checkTarget(base, path)));
}

/** Makes `to` a hard link to `from`. If `from` is a symbolic link, it is not followed. */
export function linkAt(fromBase: t.Base, from: t.Path, toBase: t.Base, to: t.Path): void {
  checkSurplus(arguments, 4);
  runNow(changes.link(checkTargets(fromBase, from, toBase, to)));
}

/**
 * Sets the permission bits. With `follow: false`, a link in the last name is never followed; where
 * links have no mode of their own, as on Linux, it is `ENOTSUP`.
 */
export function chmodAt(
  base: t.Base,
  path: t.Path,
  mode: number | string,
  options: t.FollowOptions | undefined,
): void;
export function chmodAt(base: t.Base, path: t.Path, mode: number | string): void;
export function chmodAt(
  base: t.Base,
  path: t.Path,
  mode: number | string,
  options?: t.FollowOptions,
): void {
  checkSurplus(arguments, 4);
  runNow(changes.chmod(checkTarget(base, path), mode, options));
}

/** Sets the owner and the group; -1 leaves either as it is. */
export function chownAt(
  base: t.Base,
  path: t.Path,
  uid: number,
  gid: number,
  options?: t.FollowOptions,
): void {
  checkSurplus(arguments, 5);
  runNow(changes.chown(checkTarget(base, path), uid, gid, options));
}

/** Sets the access and modification times, to the nanosecond. */
export function utimesAt(
  base: t.Base,
  path: t.Path,
  atime: t.NewTime,
  mtime: t.NewTime,
  options?: t.FollowOptions,
): void {
  checkSurplus(arguments, 5);
  runNow(changes.utimes(checkTarget(base, path), atime, mtime, options));
}

/**
 * Removes a file or a link, or with `recursive` a whole tree. It never follows a link out of the
 * tree or enters another file system. After a failure it removes what else it can, then throws
 * the first error, with that entry's path.
 */
export function removeAt(base: t.Base, path: t.Path, options?: t.RemoveOptions): void {
  checkSurplus(arguments, 3);
  const removal = changes.remove(checkTarget(base, path), options);
  if ('traversal' in removal) completeNow(removal);
  else runNow(removal);
}
