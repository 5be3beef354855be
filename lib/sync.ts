// The synchronous functions. Each checks its arguments, makes one native call, and decodes.
import { constants } from 'node:fs';
import { runNow } from './addon/call';
import { checkDirectory, checkTarget, checkTargets } from './arguments/target';
import * as changes from './calls/changes';
import * as directories from './calls/directories';
import * as files from './calls/files';
import * as listings from './calls/listings';
import * as trees from './calls/trees';
import type { DirentColumns } from './entries/columns';
import type { Dir } from './entries/dir';
import type { Dirent } from './entries/dirent';
import type { Stats } from './entries/stats';
import { completeNow } from './trees/traversal';
import { Walk } from './trees/walk';
import type * as t from './types';

/**
 * Lists a directory, with each entry's raw type and inode. A failed read is an error, never a
 * short list.
 *
 * @example
 * for (const entry of readdir('/etc')) console.log(entry.ino, entry.type, entry.name);
 */
export function readdir<E extends t.Encoding = 'utf8'>(
  dir: t.Base,
  options?: t.ListOptions<E>,
): Dirent<t.Encoded<E>>[] {
  return listings.listNow(listings.entries<t.Encoded<E>>(checkDirectory(dir, 'dir'), options));
}

/** Lists the directory at `path` from `base`. The entries' paths are valid from the same base. */
export function readdirAt<E extends t.Encoding = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.ListOptions<E>,
): Dirent<t.Encoded<E>>[] {
  return listings.listNow(listings.entries<t.Encoded<E>>(checkTarget(base, path), options));
}

/** Lists a directory into typed arrays, with no object per entry. */
export function readdirColumns(dir: t.Base, options?: t.ColumnOptions): DirentColumns {
  return listings.listNow(listings.columns(checkDirectory(dir, 'dir'), options));
}

/** Opens a directory as a stream and a base. Given a handle or an fd, it opens that afresh. */
export function opendir<E extends t.Encoding = 'utf8'>(
  dir: t.Base,
  options?: t.DirOptions<E>,
): Dir<t.Encoded<E>> {
  return runNow(directories.openDir<t.Encoded<E>>(checkDirectory(dir, 'dir'), options, false));
}

/** Opens the directory at `path` from `base`. */
export function opendirAt<E extends t.Encoding = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.DirOptions<E> & t.FollowOptions,
): Dir<t.Encoded<E>> {
  return runNow(directories.openDir<t.Encoded<E>>(checkTarget(base, path), options, true));
}

/** Makes a `Dir` of an open directory. It takes over `fd`, but only on success. */
export function fdopendir<E extends t.Encoding = 'utf8'>(
  fd: number,
  options?: t.DirOptions<E>,
): Dir<t.Encoded<E>> {
  return runNow(directories.adoptDir<t.Encoded<E>>(fd, options));
}

/**
 * The absolute path of `path`, free of links, `.` and `..`: what `realpath(3)` would give with
 * `base` as the working directory, which this never changes.
 *
 * @example
 * realpathAt(dir, '.'); // where the directory is now, after any rename
 */
export function realpathAt<E extends t.Encoding = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.RealpathOptions<E>,
): t.Encoded<E> {
  return runNow(files.realpath<t.Encoded<E>>(checkTarget(base, path), options));
}

/** `fstatat`, following a link in the last name. */
export function statAt(base: t.Base, path: t.Path): Stats {
  return runNow(files.stat(checkTarget(base, path), true));
}

/** `fstatat`, of the link itself if the last name is one. */
export function lstatAt(base: t.Base, path: t.Path): Stats {
  return runNow(files.stat(checkTarget(base, path), false));
}

/** The target of a link, as it is stored. */
export function readlinkAt<E extends t.Encoding = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.EncodingOptions<E>,
): t.Encoded<E> {
  return runNow(files.readlink<t.Encoded<E>>(checkTarget(base, path), options));
}

/** Opens a file, with the flags of `fs.open`. The caller owns the fd, which is close-on-exec. */
export function openAt(
  base: t.Base,
  path: t.Path,
  flags: string | number = 'r',
  mode: number | string = 0o666,
): number {
  return runNow(files.open(checkTarget(base, path), flags, mode));
}

/** Closes an fd from `openAt`. */
export function close(fd: number): void {
  runNow(files.close(fd));
}

/**
 * Walks the tree below `root`, on several threads, at any depth, without following links.
 * Nothing is opened until the walk is read.
 *
 * @example
 * for (const entry of walk('src', { match: '*.ts', prune: 'node_modules' })) console.log(entry.path);
 */
export function walk<E extends t.Encoding = 'utf8'>(
  root: t.Base,
  options?: t.WalkOptions<E>,
): Walk<t.Encoded<E>> {
  return new Walk(trees.walk(checkDirectory(root, 'root'), options));
}

/** Counts a tree's entries and bytes, as `du -s` does. */
export function diskUsage(root: t.Base, options?: t.DiskUsageOptions): t.DiskUsage {
  return completeNow(trees.diskUsage(checkDirectory(root, 'root'), options));
}

/** Checks permission as `fs.accessSync` does, with `mode` made of `fs.constants.R_OK` and the like. */
export function accessAt(base: t.Base, path: t.Path, mode: number = constants.F_OK): void {
  runNow(files.access(checkTarget(base, path), mode));
}

/** Makes a directory. With `recursive`, two callers can safely make the same path at once. */
export function mkdirAt(base: t.Base, path: t.Path, options?: t.MkdirOptions): void {
  runNow(changes.mkdir(checkTarget(base, path), options));
}

/** Removes a name that is not a directory's. A link is removed, not followed. */
export function unlinkAt(base: t.Base, path: t.Path): void {
  runNow(changes.unlink(checkTarget(base, path)));
}

/** Removes an empty directory. */
export function rmdirAt(base: t.Base, path: t.Path): void {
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
  runNow(changes.rename(checkTargets(fromBase, from, toBase, to), options));
}

/** Makes `path` a symbolic link to `target`, which is stored as given and not resolved. */
export function symlinkAt(target: t.Path, base: t.Base, path: t.Path): void {
  runNow(changes.symlink(target, checkTarget(base, path)));
}

/** Makes `to` a hard link to `from`. If `from` is a symbolic link, it is not followed. */
export function linkAt(fromBase: t.Base, from: t.Path, toBase: t.Base, to: t.Path): void {
  runNow(changes.link(checkTargets(fromBase, from, toBase, to)));
}

/** Sets the permission bits, following a link in the last name. */
export function chmodAt(base: t.Base, path: t.Path, mode: number | string): void {
  runNow(changes.chmod(checkTarget(base, path), mode));
}

/** Sets the owner and the group; -1 leaves either as it is. */
export function chownAt(
  base: t.Base,
  path: t.Path,
  uid: number,
  gid: number,
  options?: t.FollowOptions,
): void {
  runNow(changes.chown(checkTarget(base, path), uid, gid, options));
}

/** Sets the access and modification times, to the nanosecond. */
export function utimesAt(
  base: t.Base,
  path: t.Path,
  atime: t.Time,
  mtime: t.Time,
  options?: t.FollowOptions,
): void {
  runNow(changes.utimes(checkTarget(base, path), atime, mtime, options));
}

/**
 * Removes a file or a link, or with `recursive` a whole tree. It never follows a link out of the
 * tree or enters another file system. After a failure it removes what else it can, then throws
 * the first error, with that entry's path.
 */
export function removeAt(base: t.Base, path: t.Path, options?: t.RemoveOptions): void {
  const removal = changes.remove(checkTarget(base, path), options);
  if ('traversal' in removal) completeNow(removal);
  else runNow(removal);
}
