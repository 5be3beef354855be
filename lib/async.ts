// The functions of sync.ts, run off the event loop. Misuse rejects, as in node:fs/promises.
import { constants } from 'node:fs';
import { runLater } from './addon/call';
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
import { completeLater } from './trees/traversal';
import { AsyncWalk } from './trees/walk';
import type * as t from './types';

/**
 * Lists a directory, with each entry's raw type and inode. A failed read is an error, never a
 * short list.
 */
export async function readdir<E extends t.Encoding = 'utf8'>(
  dir: t.Base,
  options?: t.ListOptions<E>,
): Promise<Dirent<t.Encoded<E>>[]> {
  return await listings.listLater(
    listings.entries<t.Encoded<E>>(checkDirectory(dir, 'dir'), options),
  );
}

/** Lists the directory at `path` from `base`. The entries' paths are valid from the same base. */
export async function readdirAt<E extends t.Encoding = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.ListOptions<E>,
): Promise<Dirent<t.Encoded<E>>[]> {
  return await listings.listLater(listings.entries<t.Encoded<E>>(checkTarget(base, path), options));
}

/** Lists a directory into typed arrays, with no object per entry. */
export async function readdirColumns(
  dir: t.Base,
  options?: t.ColumnOptions,
): Promise<DirentColumns> {
  return await listings.listLater(listings.columns(checkDirectory(dir, 'dir'), options));
}

/** Opens a directory as a stream and a base. Given a handle or an fd, it opens that afresh. */
export async function opendir<E extends t.Encoding = 'utf8'>(
  dir: t.Base,
  options?: t.DirOptions<E>,
): Promise<Dir<t.Encoded<E>>> {
  return await runLater(
    directories.openDir<t.Encoded<E>>(checkDirectory(dir, 'dir'), options, false),
  );
}

/** Opens the directory at `path` from `base`. */
export async function opendirAt<E extends t.Encoding = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.DirOptions<E> & t.FollowOptions,
): Promise<Dir<t.Encoded<E>>> {
  return await runLater(directories.openDir<t.Encoded<E>>(checkTarget(base, path), options, true));
}

/** Makes a `Dir` of an open directory. It takes over `fd`, but only on success. */
export async function fdopendir<E extends t.Encoding = 'utf8'>(
  fd: number,
  options?: t.DirOptions<E>,
): Promise<Dir<t.Encoded<E>>> {
  return await runLater(directories.adoptDir<t.Encoded<E>>(fd, options));
}

/**
 * The absolute path of `path`, free of links, `.` and `..`: what `realpath(3)` would give with
 * `base` as the working directory, which this never changes.
 */
export async function realpathAt<E extends t.Encoding = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.RealpathOptions<E>,
): Promise<t.Encoded<E>> {
  return await runLater(files.realpath<t.Encoded<E>>(checkTarget(base, path), options));
}

/** `fstatat`, following a link in the last name. */
export async function statAt(base: t.Base, path: t.Path): Promise<Stats> {
  return await runLater(files.stat(checkTarget(base, path), true));
}

/** `fstatat`, of the link itself if the last name is one. */
export async function lstatAt(base: t.Base, path: t.Path): Promise<Stats> {
  return await runLater(files.stat(checkTarget(base, path), false));
}

/** The target of a link, as it is stored. */
export async function readlinkAt<E extends t.Encoding = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.EncodingOptions<E>,
): Promise<t.Encoded<E>> {
  return await runLater(files.readlink<t.Encoded<E>>(checkTarget(base, path), options));
}

/** Opens a file, with the flags of `fs.open`. The caller owns the fd, which is close-on-exec. */
export async function openAt(
  base: t.Base,
  path: t.Path,
  flags: string | number = 'r',
  mode: number | string = 0o666,
): Promise<number> {
  return await runLater(files.open(checkTarget(base, path), flags, mode));
}

/** Closes an fd from `openAt`. */
export async function close(fd: number): Promise<void> {
  await runLater(files.close(fd));
}

/**
 * Walks the tree below `root`, on several threads, at any depth, without following links.
 * Nothing is opened until the walk is read.
 */
export function walk<E extends t.Encoding = 'utf8'>(
  root: t.Base,
  options?: t.WalkOptions<E>,
): AsyncWalk<t.Encoded<E>> {
  return new AsyncWalk(trees.walk(checkDirectory(root, 'root'), options));
}

/** Counts a tree's entries and bytes, as `du -s` does. */
export async function diskUsage(root: t.Base, options?: t.DiskUsageOptions): Promise<t.DiskUsage> {
  return await completeLater(trees.diskUsage(checkDirectory(root, 'root'), options));
}

/** Checks permission as `fs.accessSync` does, with `mode` made of `fs.constants.R_OK` and the like. */
export async function accessAt(
  base: t.Base,
  path: t.Path,
  mode: number = constants.F_OK,
): Promise<void> {
  await runLater(files.access(checkTarget(base, path), mode));
}

/** Makes a directory. With `recursive`, two callers can safely make the same path at once. */
export async function mkdirAt(base: t.Base, path: t.Path, options?: t.MkdirOptions): Promise<void> {
  await runLater(changes.mkdir(checkTarget(base, path), options));
}

/** Removes a name that is not a directory's. A link is removed, not followed. */
export async function unlinkAt(base: t.Base, path: t.Path): Promise<void> {
  await runLater(changes.unlink(checkTarget(base, path)));
}

/** Removes an empty directory. */
export async function rmdirAt(base: t.Base, path: t.Path): Promise<void> {
  await runLater(changes.rmdir(checkTarget(base, path)));
}

/** Moves an entry. Each path is resolved from, and confined by, its own base. */
export async function renameAt(
  fromBase: t.Base,
  from: t.Path,
  toBase: t.Base,
  to: t.Path,
  options?: t.RenameOptions,
): Promise<void> {
  await runLater(changes.rename(checkTargets(fromBase, from, toBase, to), options));
}

/** Makes `path` a symbolic link to `target`, which is stored as given and not resolved. */
export async function symlinkAt(target: t.Path, base: t.Base, path: t.Path): Promise<void> {
  await runLater(changes.symlink(target, checkTarget(base, path)));
}

/** Makes `to` a hard link to `from`. If `from` is a symbolic link, it is not followed. */
export async function linkAt(
  fromBase: t.Base,
  from: t.Path,
  toBase: t.Base,
  to: t.Path,
): Promise<void> {
  await runLater(changes.link(checkTargets(fromBase, from, toBase, to)));
}

/** Sets the permission bits, following a link in the last name. */
export async function chmodAt(base: t.Base, path: t.Path, mode: number | string): Promise<void> {
  await runLater(changes.chmod(checkTarget(base, path), mode));
}

/** Sets the owner and the group; -1 leaves either as it is. */
export async function chownAt(
  base: t.Base,
  path: t.Path,
  uid: number,
  gid: number,
  options?: t.FollowOptions,
): Promise<void> {
  await runLater(changes.chown(checkTarget(base, path), uid, gid, options));
}

/** Sets the access and modification times, to the nanosecond. */
export async function utimesAt(
  base: t.Base,
  path: t.Path,
  atime: t.Time,
  mtime: t.Time,
  options?: t.FollowOptions,
): Promise<void> {
  await runLater(changes.utimes(checkTarget(base, path), atime, mtime, options));
}

/**
 * Removes a file or a link, or with `recursive` a whole tree. It never follows a link out of the
 * tree or enters another file system. After a failure it removes what else it can, then throws
 * the first error, with that entry's path.
 */
export async function removeAt(
  base: t.Base,
  path: t.Path,
  options?: t.RemoveOptions,
): Promise<void> {
  const removal = changes.remove(checkTarget(base, path), options);
  if ('traversal' in removal) await completeLater(removal);
  else await runLater(removal);
}
