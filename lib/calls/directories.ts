// The calls that list or open a directory.
import { toBytes } from '../bytes';
import { call } from '../call';
import { checkFd } from '../checks';
import { readColumns } from '../columns';
import { Dir } from '../dir';
import type { Dirent } from '../dirent';
import { native } from '../native';
import { checkOptions, listFlags, order, wantsBuffers, wantsFollow } from '../options';
import type { Target } from '../target';
import { readListing } from '../window';

const STREAM_OPTIONS = ['dots', 'stat', 'resolveUnknown', 'encoding'] as const;
const LIST_OPTIONS = [...STREAM_OPTIONS, 'sort'] as const;
const COLUMN_OPTIONS = ['dots', 'sort'] as const;
const DIR_OPTIONS = STREAM_OPTIONS;
const DIR_AT_OPTIONS = [...DIR_OPTIONS, 'follow'] as const;

export function list<Name extends string | Buffer>(target: Target, given: unknown) {
  const options = checkOptions(given, LIST_OPTIONS);
  const { base, raw, path, owner } = target;
  const parent = wantsBuffers(options) ? toBytes(path) : path;
  return call({
    operation: native.list,
    args: [base, raw, listFlags(options), order(options)],
    syscall: 'opendir',
    path,
    owner,
    finish: (batch) => readListing(batch, path, parent) as Dirent<Name>[],
  });
}

export function listColumns({ base, raw, path, owner }: Target, given: unknown) {
  const options = checkOptions(given, COLUMN_OPTIONS);
  return call({
    operation: native.list,
    args: [base, raw, listFlags(options), order(options)],
    syscall: 'opendir',
    path,
    owner,
    finish: (batch) => readColumns(batch, path),
  });
}

/** Only `opendirAt` has a last name to follow or not, so only it sets `takesFollow`. */
export function openDir<Name extends string | Buffer>(
  { base, raw, path, owner }: Target,
  given: unknown,
  takesFollow: boolean,
) {
  const options = checkOptions(given, takesFollow ? DIR_AT_OPTIONS : DIR_OPTIONS);
  const buffers = wantsBuffers(options);
  return call({
    operation: native.openDir,
    args: [base, raw, wantsFollow(options), listFlags(options), false],
    syscall: 'opendir',
    path,
    owner,
    finish: (handle) => new Dir<Name>(handle, path, buffers),
  });
}

export function adoptDir<Name extends string | Buffer>(fd: unknown, given: unknown) {
  const options = checkOptions(given, DIR_OPTIONS);
  const buffers = wantsBuffers(options);
  return call({
    operation: native.adoptDir,
    args: [checkFd(fd, 'fd'), listFlags(options), false],
    syscall: 'fdopendir',
    finish: (handle) => new Dir<Name>(handle, '.', buffers),
  });
}
