// The functions of sync.ts, run off the event loop. Misuse rejects, as in node:fs/promises.

import { abortable } from './addon/abort';
import { runLater } from './addon/call';
import { F_OK } from './addon/constants';
import { watchForFailure } from './arguments/data';
import { checkDirectory, checkTarget, checkTargets } from './arguments/target';
import { statManyLater } from './calls/bulk-stats';
import * as changes from './calls/changes';
import * as directories from './calls/directories';
import * as files from './calls/files';
import * as listings from './calls/listings';
import { readLater } from './calls/reading';
import * as trees from './calls/trees';
import { writeLater } from './calls/writing';
import { checkSurplus } from './checks/options';
import type { DirentColumns } from './entries/columns';
import type { Dir } from './entries/dir';
import type { Dirent, WithStat } from './entries/dirent';
import type { StatColumns } from './entries/stat-columns';
import type { Stats } from './entries/stats';
import type { WalkEntry } from './entries/walk-entry';
import { completeLater } from './trees/traversal';
import { AsyncWalk as Walk } from './trees/walk';
import type * as t from './types';

export * from './shared';
export type { AsyncWalk as Walk } from './trees/walk';

/**
 * Lists a directory, with each entry's raw type and inode. A failed read is an error, never a
 * short list.
 */
export async function readdir<E extends t.Spelling = 'utf8', S = false>(
  dir: t.Base,
  options?: (t.ListOptions<E> & t.StatOption<S>) | `${E}`,
): Promise<WithStat<Dirent<t.Encoded<E>>, S>[]> {
  checkSurplus(arguments, 2);
  return await listings.listLater(listings.entries(checkDirectory(dir, 'dir', options), options));
}

/** Lists the directory at `path` from `base`. The entries' paths are valid from the same base. */
export async function readdirAt<E extends t.Spelling = 'utf8', S = false>(
  base: t.Base,
  path: t.Path,
  options?: (t.ListOptions<E> & t.StatOption<S>) | `${E}`,
): Promise<WithStat<Dirent<t.Encoded<E>>, S>[]> {
  checkSurplus(arguments, 3);
  return await listings.listLater(listings.entries(checkTarget(base, path), options));
}

/** Lists a directory into typed arrays, with no object per entry. */
export async function readdirColumns(
  dir: t.Base,
  options?: t.ColumnOptions,
): Promise<DirentColumns> {
  checkSurplus(arguments, 2);
  return await listings.listLater(
    listings.columns(checkDirectory(dir, 'dir', options, false), options),
  );
}

/** Opens a directory as a stream and a base. Given a handle or an fd, it opens that afresh. */
export async function opendir<E extends t.Spelling = 'utf8', S = false>(
  dir: t.Base,
  options?: (t.DirOptions<E> & t.StatOption<S>) | `${E}`,
): Promise<Dir<t.Encoded<E>, WithStat<Dirent<t.Encoded<E>>, S>>> {
  checkSurplus(arguments, 2);
  return await runLater(directories.openDir(checkDirectory(dir, 'dir', options), options, false));
}

/** Opens the directory at `path` from `base`. */
export async function opendirAt<E extends t.Spelling = 'utf8', S = false>(
  base: t.Base,
  path: t.Path,
  options?: (t.DirOptions<E> & t.FollowOptions & t.StatOption<S>) | `${E}`,
): Promise<Dir<t.Encoded<E>, WithStat<Dirent<t.Encoded<E>>, S>>> {
  checkSurplus(arguments, 3);
  return await runLater(directories.openDir(checkTarget(base, path), options, true));
}

/** Makes a `Dir` of an open directory. It takes over `fd`, but only on success. */
export async function fdopendir<E extends t.Spelling = 'utf8', S = false>(
  fd: number,
  options?: (t.DirOptions<E> & t.StatOption<S>) | `${E}`,
): Promise<Dir<t.Encoded<E>, WithStat<Dirent<t.Encoded<E>>, S>>> {
  checkSurplus(arguments, 2);
  return await runLater(directories.adoptDir(fd, options));
}

/**
 * The absolute path of `path`, free of links, `.` and `..`. It is like `realpath(3)` with `base` as
 * the working directory, which this never changes.
 */
export async function realpathAt<E extends t.Spelling = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.RealpathOptions<E> | `${E}`,
): Promise<t.Encoded<E>> {
  checkSurplus(arguments, 3);
  return await runLater(files.realpath<t.Encoded<E>>(checkTarget(base, path), options));
}

/** `fstatat`, following a link in the last name unless `follow` is false. */
export function statAt(
  base: t.Base,
  path: t.Path,
  options: t.StatOptions & { throwIfNoEntry?: true | undefined },
): Promise<Stats>;
export function statAt(
  base: t.Base,
  path: t.Path,
  options: t.StatOptions | undefined,
): Promise<Stats | undefined>;
export function statAt(base: t.Base, path: t.Path): Promise<Stats>;
export async function statAt(
  base: t.Base,
  path: t.Path,
  options?: t.StatOptions,
): Promise<Stats | undefined> {
  checkSurplus(arguments, 3);
  return await runLater(files.stat(checkTarget(base, path), options, true));
}

/** `fstatat`, of the link itself if the last name is one. */
export function lstatAt(
  base: t.Base,
  path: t.Path,
  options: t.LstatOptions & { throwIfNoEntry?: true | undefined },
): Promise<Stats>;
export function lstatAt(
  base: t.Base,
  path: t.Path,
  options: t.LstatOptions | undefined,
): Promise<Stats | undefined>;
export function lstatAt(base: t.Base, path: t.Path): Promise<Stats>;
export async function lstatAt(
  base: t.Base,
  path: t.Path,
  options?: t.LstatOptions,
): Promise<Stats | undefined> {
  checkSurplus(arguments, 3);
  return await runLater(files.stat(checkTarget(base, path), options, false));
}

/**
 * `statAt` of many paths in one call, on several threads where that pays. The failure of a path is
 * kept in its row, and is not thrown.
 */
export async function statManyAt(
  base: t.Base,
  paths: readonly t.Path[],
  options?: t.StatManyOptions,
): Promise<StatColumns> {
  checkSurplus(arguments, 3);
  return await statManyLater(checkTarget(base, '.'), paths, options);
}

/** The target of a link, as it is stored. */
export async function readlinkAt<E extends t.Spelling = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.EncodingOptions<E> | `${E}`,
): Promise<t.Encoded<E>> {
  checkSurplus(arguments, 3);
  return await runLater(files.readlink<t.Encoded<E>>(checkTarget(base, path), options));
}

/** Opens a file, with the flags of `fs.open`. The caller owns the fd, which is close-on-exec. */
export async function openAt(
  base: t.Base,
  path: t.Path,
  flags: string | number = 'r',
  mode: number | string = 0o666,
): Promise<number> {
  checkSurplus(arguments, 4);
  return await runLater(files.open(checkTarget(base, path), flags, mode));
}

/** Closes an fd from `openAt`. */
export async function close(fd: number): Promise<void> {
  checkSurplus(arguments, 1);
  await runLater(files.close(fd));
}

/** A file's content: a Buffer, or a string if an encoding is given. */
export function readFileAt(
  base: t.Base,
  path: t.Path,
  options?: t.ReadFileOptions & { encoding?: null | undefined },
): Promise<Buffer>;
export function readFileAt(
  base: t.Base,
  path: t.Path,
  options: (t.ReadFileOptions & { encoding: BufferEncoding }) | BufferEncoding,
): Promise<string>;
export function readFileAt(
  base: t.Base,
  path: t.Path,
  options?: t.ReadFileOptions | BufferEncoding,
): Promise<Buffer | string>;
export async function readFileAt(
  base: t.Base,
  path: t.Path,
  options?: t.ReadFileOptions | BufferEncoding,
): Promise<Buffer | string> {
  checkSurplus(arguments, 3);
  return await readLater(checkTarget(base, path), options);
}

/** Writes a file, from data or from a stream of it. With `atomic`, a failure leaves the old one as it was. */
export async function writeFileAt(
  base: t.Base,
  path: t.Path,
  data: t.FileData | t.FileChunks,
  options?: t.WriteFileOptions | BufferEncoding,
): Promise<void> {
  watchForFailure(data);
  checkSurplus(arguments, 4);
  await writeLater(checkTarget(base, path), data, options);
}

/**
 * Walks the tree below `root`, on several threads, at any depth, without following links.
 * Nothing is opened until the walk is read.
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
export async function diskUsage(root: t.Base, options?: t.DiskUsageOptions): Promise<t.DiskUsage> {
  checkSurplus(arguments, 2);
  return await completeLater(
    trees.diskUsage(checkDirectory(root, 'root', options, false), options),
  );
}

/** The same for the tree at `path` from `base`. */
export async function diskUsageAt(
  base: t.Base,
  path: t.Path,
  options?: t.DiskUsageOptions,
): Promise<t.DiskUsage> {
  checkSurplus(arguments, 3);
  return await completeLater(trees.diskUsage(checkTarget(base, path), options));
}

/** Checks permission as `fs.accessSync` does, with `mode` made of `R_OK`, `W_OK` and `X_OK`. */
export async function accessAt(base: t.Base, path: t.Path, mode: number = F_OK): Promise<void> {
  checkSurplus(arguments, 3);
  await runLater(files.access(checkTarget(base, path), mode));
}

/** Makes a directory. With `recursive`, two callers can safely make the same path at once. */
export async function mkdirAt(base: t.Base, path: t.Path, options?: t.MkdirOptions): Promise<void> {
  checkSurplus(arguments, 3);
  await runLater(changes.mkdir(checkTarget(base, path), options));
}

/**
 * Copies a regular file's content and permission bits, following links on both sides. Each path is
 * resolved from, and confined by, its own base.
 */
export async function copyFileAt(
  fromBase: t.Base,
  from: t.Path,
  toBase: t.Base,
  to: t.Path,
  options?: t.CopyFileOptions,
): Promise<void> {
  checkSurplus(arguments, 5);
  const { call, signal } = changes.copyFile(checkTargets(fromBase, from, toBase, to), options);
  await abortable(signal, (stop) => runLater(call(stop)));
}

/** Makes a directory of mode `0o700` at `prefix` and six random characters, and returns that path. */
export async function mkdtempAt<E extends t.Spelling = 'utf8'>(
  base: t.Base,
  prefix: t.Path,
  options?: t.EncodingOptions<E> | `${E}`,
): Promise<t.Encoded<E>> {
  checkSurplus(arguments, 3);
  return await runLater(
    changes.mkdtemp<t.Encoded<E>>(checkTarget(base, prefix, 'base', 'prefix'), options),
  );
}

/** Makes a named pipe. */
export async function mkfifoAt(
  base: t.Base,
  path: t.Path,
  mode: number | string = 0o666,
): Promise<void> {
  checkSurplus(arguments, 3);
  await runLater(changes.mkfifo(checkTarget(base, path), mode));
}

/** Makes a file of the type that `mode` holds, such as `S_IFCHR`. `dev` is as `Stats.rdev`. */
export async function mknodAt(
  base: t.Base,
  path: t.Path,
  mode: number | string,
  dev: number | bigint = 0,
): Promise<void> {
  checkSurplus(arguments, 4);
  await runLater(changes.mknod(checkTarget(base, path), mode, dev));
}

/** Removes a name that is not a directory's. A link is removed, not followed. */
export async function unlinkAt(base: t.Base, path: t.Path): Promise<void> {
  checkSurplus(arguments, 2);
  await runLater(changes.unlink(checkTarget(base, path)));
}

/** Removes an empty directory. */
export async function rmdirAt(base: t.Base, path: t.Path): Promise<void> {
  checkSurplus(arguments, 2);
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
  checkSurplus(arguments, 5);
  await runLater(changes.rename(checkTargets(fromBase, from, toBase, to), options));
}

/** Makes `path` a symbolic link to `target`, which is stored as given and not resolved. */
export async function symlinkAt(target: t.Path, base: t.Base, path: t.Path): Promise<void> {
  checkSurplus(arguments, 3);
  await runLater(changes.symlink(target, checkTarget(base, path)));
}

/** Makes `to` a hard link to `from`. If `from` is a symbolic link, it is not followed. */
export async function linkAt(
  fromBase: t.Base,
  from: t.Path,
  toBase: t.Base,
  to: t.Path,
): Promise<void> {
  checkSurplus(arguments, 4);
  await runLater(changes.link(checkTargets(fromBase, from, toBase, to)));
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
): Promise<void>;
export function chmodAt(base: t.Base, path: t.Path, mode: number | string): Promise<void>;
export async function chmodAt(
  base: t.Base,
  path: t.Path,
  mode: number | string,
  options?: t.FollowOptions,
): Promise<void> {
  checkSurplus(arguments, 4);
  await runLater(changes.chmod(checkTarget(base, path), mode, options));
}

/** Sets the owner and the group; -1 leaves either as it is. */
export async function chownAt(
  base: t.Base,
  path: t.Path,
  uid: number,
  gid: number,
  options?: t.FollowOptions,
): Promise<void> {
  checkSurplus(arguments, 5);
  await runLater(changes.chown(checkTarget(base, path), uid, gid, options));
}

/** Sets the access and modification times, to the nanosecond. */
export async function utimesAt(
  base: t.Base,
  path: t.Path,
  atime: t.NewTime,
  mtime: t.NewTime,
  options?: t.FollowOptions,
): Promise<void> {
  checkSurplus(arguments, 5);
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
  checkSurplus(arguments, 3);
  const removal = changes.remove(checkTarget(base, path), options);
  if ('traversal' in removal) await completeLater(removal);
  else await runLater(removal);
}
