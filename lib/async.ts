// The functions of sync.ts, run off the event loop. Misuse rejects, as in node:fs/promises.
import { runLater } from './call';
import * as directories from './calls/directories';
import * as files from './calls/files';
import * as trees from './calls/trees';
import type { DirentColumns } from './columns';
import type { Dir } from './dir';
import type { Dirent } from './dirent';
import type { Stats } from './stats';
import { checkDirectory, checkTarget } from './target';
import { completeLater } from './traversal';
import type * as t from './types';
import { AsyncWalk } from './walk';

/**
 * Lists a directory, with each entry's raw type and inode. A failed read is an error, never a
 * short list.
 */
export async function readdir<E extends t.Encoding = 'utf8'>(
  dir: t.Base,
  options?: t.ListOptions<E>,
): Promise<Dirent<t.Encoded<E>>[]> {
  return await runLater(directories.list<t.Encoded<E>>(checkDirectory(dir, 'dir'), options));
}

/** Lists the directory at `path` from `base`. The entries' paths are valid from the same base. */
export async function readdirAt<E extends t.Encoding = 'utf8'>(
  base: t.Base,
  path: t.Path,
  options?: t.ListOptions<E>,
): Promise<Dirent<t.Encoded<E>>[]> {
  return await runLater(directories.list<t.Encoded<E>>(checkTarget(base, path), options));
}

/** Lists a directory into typed arrays, with no object per entry. */
export async function readdirColumns(
  dir: t.Base,
  options?: t.ColumnOptions,
): Promise<DirentColumns> {
  return await runLater(directories.listColumns(checkDirectory(dir, 'dir'), options));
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
