// The calls that change the file system.

import { constants } from 'node:fs';
import { asIs, type Call, callAt, type Target } from '../addon/call';
import type { SystemError } from '../addon/errors';
import {
  type AtOperation,
  native,
  type RawBase,
  type RawPath,
  type StopFlag,
} from '../addon/native';
import { wantsFollow } from '../arguments/options';
import { checkPath, rawPath } from '../arguments/paths';
import { checkTime } from '../arguments/times';
import { invalidValue } from '../checks/misuse';
import { checkLaxOptions, checkOptions } from '../checks/options';
import { checkBoolean, checkInteger, checkLiveSignal, checkMode } from '../checks/values';
import { Traversal, type TreeJob } from '../trees/traversal';
import { encoder } from './files';
import { limits, type TraversalOptions } from './trees';

export interface MkdirOptions {
  /** The mode, before the umask. Default `0o777`. */
  mode?: number | string | undefined;
  /** Make missing parents too, and accept a directory that exists. Default `false`. */
  recursive?: boolean | undefined;
}

/**
 * Both options are atomic. Where the system or the file system lacks one, the call fails with
 * `ENOTSUP` or `EINVAL`.
 */
export interface RenameOptions {
  /** Fail with `EEXIST` rather than replace the destination. Default `false`. */
  noReplace?: boolean | undefined;
  /** Swap the two entries, which must both exist. Default `false`. */
  exchange?: boolean | undefined;
}

export interface CopyFileOptions {
  /** Fail with `EEXIST` rather than write over the destination. Default `false`. */
  noReplace?: boolean | undefined;
  /** Aborting throws an `AbortError`. A synchronous call checks it once, before it starts. */
  signal?: AbortSignal | undefined;
}

export interface RemoveOptions extends TraversalOptions {
  /** Remove a directory and all in it. Without this, a directory is `EISDIR`. Default `false`. */
  recursive?: boolean | undefined;
  /** A missing target is a success. No other error is hidden. Default `false`. */
  force?: boolean | undefined;
}

const LARGEST_ID = 2 ** 32 - 1;

export function mkdir(target: Target, given: unknown) {
  const { mode = 0o777, recursive } = checkOptions(given, ['mode', 'recursive']);
  const parents = checkBoolean(recursive, 'options.recursive', false);
  return callAt(target, 'mkdir', native.mkdir, [checkMode(mode, 'options.mode'), parents], asIs);
}

export function mkdtemp<Name>(prefix: Target, given: unknown) {
  const finish = encoder<Name>(checkOptions(given, ['encoding']));
  return callAt({ ...prefix, path: `${prefix.path}XXXXXX` }, 'mkdtemp', native.mkdtemp, [], finish);
}

export function mkfifo(target: Target, mode: unknown) {
  const fifo = constants.S_IFIFO | (checkMode(mode, 'mode') & 0o7777);
  return callAt(target, 'mkfifo', native.mknod, [fifo, 0n], asIs);
}

export function mknod(target: Target, mode: unknown, dev: unknown) {
  const bits = checkInteger(checkMode(mode, 'mode'), 'mode', 0, 0o177777);
  const device = checkInteger(
    typeof dev === 'bigint' ? Number(dev) : dev,
    'dev',
    0,
    Number.MAX_SAFE_INTEGER,
  );
  return callAt(target, 'mknod', native.mknod, [bits, BigInt(device)], asIs);
}

export function unlink(target: Target) {
  return callAt(target, 'unlink', native.unlink, [], asIs);
}

export function rmdir(target: Target) {
  return callAt(target, 'rmdir', native.rmdir, [], asIs);
}

function callWithDest<Args extends unknown[]>(
  [from, to]: [Target, Target],
  syscall: string,
  operation: AtOperation<[RawBase, RawPath, ...Args]>,
  args: NoInfer<Args>,
) {
  const call = callAt(from, syscall, operation, [to.base, to.raw, ...args], asIs);
  return {
    ...call,
    dest: to.path,
    destBase: to.base,
    destBasePath: to.basePath,
    owner: [from.owner, to.owner],
  };
}

export function rename(targets: [Target, Target], given: unknown) {
  const options = checkOptions(given, ['noReplace', 'exchange']);
  const noReplace = checkBoolean(options.noReplace, 'options.noReplace', false);
  const exchange = checkBoolean(options.exchange, 'options.exchange', false);
  if (noReplace && exchange) throw invalidValue('options.exchange', 'excludes noReplace', exchange);
  return callWithDest(targets, 'rename', native.rename, [noReplace, exchange]);
}

export function link(targets: [Target, Target]) {
  return callWithDest(targets, 'link', native.link, []);
}

export function copyFile(targets: [Target, Target], given: unknown) {
  const options = checkOptions(given, ['noReplace', 'signal']);
  const noReplace = checkBoolean(options.noReplace, 'options.noReplace', false);
  const call = (stop?: StopFlag) =>
    callWithDest(targets, 'copyfile', native.copyFile, [noReplace, stop]);
  return { call, signal: checkLiveSignal(options.signal) };
}

export function symlink(content: unknown, link: Target) {
  const path = checkPath(content, 'target');
  return {
    ...callAt(link, 'symlink', native.symlink, [rawPath(path)], asIs),
    path,
    dest: link.path,
    destBasePath: link.basePath,
  };
}

export function chmod(target: Target, mode: unknown, given: unknown) {
  const follow = wantsFollow(checkLaxOptions(given, ['follow']));
  return callAt(target, 'chmod', native.chmod, [checkMode(mode, 'mode'), follow], asIs);
}

export function chown(target: Target, uid: unknown, gid: unknown, given: unknown) {
  const id = (value: unknown, name: string) => checkInteger(value, name, -1, LARGEST_ID);
  const follow = wantsFollow(checkOptions(given, ['follow']));
  const syscall = follow ? 'chown' : 'lchown';
  return callAt(target, syscall, native.chown, [id(uid, 'uid'), id(gid, 'gid'), follow], asIs);
}

export function utimes(target: Target, atime: unknown, mtime: unknown, given: unknown) {
  const times = [...checkTime(atime, 'atime'), ...checkTime(mtime, 'mtime')] as const;
  const follow = wantsFollow(checkOptions(given, ['follow']));
  return callAt(target, follow ? 'utime' : 'lutime', native.utimes, [...times, follow], asIs);
}

/** Returns a single call or, with `recursive`, a traversal. */
export function remove(
  target: Target,
  given: unknown,
): TreeJob<void> | Call<[RawBase, RawPath, boolean], undefined, void> {
  const options = checkOptions(given, ['recursive', 'force', 'threads', 'maxOpen', 'signal']);
  const recursive = checkBoolean(options.recursive, 'options.recursive', false);
  const force = checkBoolean(options.force, 'options.force', false);
  const rawLimits = limits(options);
  const signal = checkLiveSignal(options.signal);
  if (!recursive) return callAt(target, 'rm', native.removeFile, [force], asIs);

  // The first failure is saved and thrown at the end. Throwing it at once would stop the removal of
  // everything else.
  let failure: SystemError | undefined;
  const onError = (error: SystemError) => {
    if (!force || error.code !== 'ENOENT') failure ??= error;
  };
  const { base, raw, path, basePath, owner } = target;
  const handle = native.startRemoval(...rawLimits, base, raw);
  const origin = { syscall: 'rm', path, base, basePath, buffers: false, owner };
  return {
    traversal: new Traversal(handle, origin, { onError, signal }),
    finish() {
      if (failure) throw failure;
    },
  };
}
