// The calls that resolve, inspect or open one file.
import { toBytes } from '../bytes';
import { asIs, call } from '../call';
import { checkBoolean, checkFd, checkMode } from '../checks';
import { checkFlags } from '../flags';
import { native } from '../native';
import { checkOptions, type Options, wantsBuffers } from '../options';
import { Stats } from '../stats';
import type { Target } from '../target';

const REALPATH_OPTIONS = ['allowMissing', 'encoding'] as const;
const READLINK_OPTIONS = ['encoding'] as const;

function encoder<Name>(options: Options<'encoding'>): (path: string) => Name {
  return (wantsBuffers(options) ? toBytes : asIs) as (path: string) => Name;
}

export function realpath<Name>({ base, raw, path, owner }: Target, given: unknown) {
  const options = checkOptions(given, REALPATH_OPTIONS);
  return call({
    operation: native.realpath,
    args: [base, raw, checkBoolean(options.allowMissing, 'options.allowMissing', false)],
    syscall: 'realpath',
    path,
    owner,
    finish: encoder<Name>(options),
  });
}

export function stat({ base, raw, path, owner }: Target, follow: boolean) {
  return call({
    operation: native.stat,
    args: [base, raw, follow],
    syscall: follow ? 'stat' : 'lstat',
    path,
    owner,
    finish: () => new Stats(0),
  });
}

export function readlink<Name>({ base, raw, path, owner }: Target, given: unknown) {
  return call({
    operation: native.readlink,
    args: [base, raw],
    syscall: 'readlink',
    path,
    owner,
    finish: encoder<Name>(checkOptions(given, READLINK_OPTIONS)),
  });
}

export function open({ base, raw, path, owner }: Target, flags: unknown, mode: unknown) {
  return call({
    operation: native.open,
    args: [base, raw, checkFlags(flags), checkMode(mode, 'mode')],
    syscall: 'open',
    path,
    owner,
    finish: asIs,
  });
}

export function close(fd: unknown) {
  return call({
    operation: native.close,
    args: [checkFd(fd, 'fd')],
    syscall: 'close',
    finish: asIs,
  });
}
