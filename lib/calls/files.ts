// The calls that resolve, inspect or open one file.
import { toBytes } from '../addon/bytes';
import { asIs, type Call, callAt, type Target } from '../addon/call';
import { native } from '../addon/native';
import { checkFlags } from '../arguments/flags';
import {
  type Encoding,
  type EncodingOptions,
  type FollowOptions,
  type Spelling,
  wantsBuffers,
  wantsFollow,
} from '../arguments/options';
import { checkLaxOptions, checkOptions, type Options } from '../checks/options';
import { checkBoolean, checkFd, checkInteger, checkMode } from '../checks/values';
import { Stats } from '../entries/stats';

export interface RealpathOptions<E extends Spelling = Encoding> extends EncodingOptions<E> {
  /** Tolerate `ENOENT`: append what does not exist yet to what does. Default `false`. */
  allowMissing?: boolean | undefined;
}

export interface LstatOptions {
  /** With `false`, `ENOENT` and `ENOTDIR` give `undefined` instead. Default `true`. */
  throwIfNoEntry?: boolean | undefined;
}

export interface StatOptions extends LstatOptions, FollowOptions {}

const LSTAT_OPTIONS = ['throwIfNoEntry'] as const;
const STAT_OPTIONS = [...LSTAT_OPTIONS, 'follow'] as const;
const REALPATH_OPTIONS = ['allowMissing', 'encoding'] as const;
const READLINK_OPTIONS = ['encoding'] as const;

export function encoder<Name>(options: Options<'encoding'>): (path: string) => Name {
  return (wantsBuffers(options) ? toBytes : asIs) as (path: string) => Name;
}

export function realpath<Name>(target: Target, given: unknown) {
  const options = checkOptions(given, REALPATH_OPTIONS);
  const allowMissing = checkBoolean(options.allowMissing, 'options.allowMissing', false);
  return callAt(target, 'realpath', native.realpath, [allowMissing], encoder<Name>(options));
}

/**
 * `takesFollow` says whether the `follow` option is accepted. It is true for `statAt`, and false
 * for `lstatAt`, which never follows.
 */
export function stat(target: Target, given: unknown, takesFollow: boolean) {
  const options = checkLaxOptions(given, takesFollow ? STAT_OPTIONS : LSTAT_OPTIONS);
  const follow = takesFollow && wantsFollow(options);
  const mustExist = checkBoolean(options.throwIfNoEntry, 'options.throwIfNoEntry', true);
  const flags = (follow ? 1 : 0) | (mustExist ? 0 : 2);
  return callAt(target, follow ? 'stat' : 'lstat', native.stat, [flags], readStats);
}

function readStats(found: boolean): Stats | undefined {
  return found ? new Stats(0) : undefined;
}

export function readlink<Name>(target: Target, given: unknown) {
  const options = checkOptions(given, READLINK_OPTIONS);
  return callAt(target, 'readlink', native.readlink, [], encoder<Name>(options));
}

export function access(target: Target, mode: unknown) {
  return callAt(target, 'access', native.access, [checkInteger(mode, 'mode', 0, 7)], asIs);
}

export function open(target: Target, flags: unknown, mode: unknown) {
  return callAt(target, 'open', native.open, [checkFlags(flags), checkMode(mode, 'mode')], asIs);
}

export function close(fd: unknown): Call<[number], undefined, void> {
  return { operation: native.close, args: [checkFd(fd, 'fd')], syscall: 'close', finish: asIs };
}
