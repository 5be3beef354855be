// The calls that resolve, inspect or open one file.
import { toBytes } from '../addon/bytes';
import type { Target } from '../addon/call';
import { asIs, type Call, callAt } from '../addon/call';
import { native } from '../addon/native';
import { checkFlags } from '../arguments/flags';
import type { Encoding, EncodingOptions } from '../arguments/options';
import { checkOptions, type Options, wantsBuffers } from '../arguments/options';
import { checkBoolean, checkFd, checkInteger, checkMode } from '../checks/values';
import { Stats } from '../entries/stats';

export interface RealpathOptions<E extends Encoding = Encoding> extends EncodingOptions<E> {
  /** Tolerate `ENOENT`: append what does not exist yet to what does. Default `false`. */
  allowMissing?: boolean | undefined;
}

const REALPATH_OPTIONS = ['allowMissing', 'encoding'] as const;
const READLINK_OPTIONS = ['encoding'] as const;

function encoder<Name>(options: Options<'encoding'>): (path: string) => Name {
  return (wantsBuffers(options) ? toBytes : asIs) as (path: string) => Name;
}

export function realpath<Name>(target: Target, given: unknown) {
  const options = checkOptions(given, REALPATH_OPTIONS);
  const allowMissing = checkBoolean(options.allowMissing, 'options.allowMissing', false);
  return callAt(target, 'realpath', native.realpath, [allowMissing], encoder<Name>(options));
}

export function stat(target: Target, follow: boolean) {
  return callAt(target, follow ? 'stat' : 'lstat', native.stat, [follow], () => new Stats(0));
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
