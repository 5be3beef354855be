// The calls that list or open a directory.
import { toBytes } from '../bytes';
import { type Call, callAt } from '../call';
import { checkBoolean, checkFd } from '../checks';
import { readColumns } from '../columns';
import { Dir } from '../dir';
import type { Dirent } from '../dirent';
import { type DirHandle, native, type RawBatch } from '../native';
import {
  checkOptions,
  listFlags,
  type Options,
  order,
  wantsBuffers,
  wantsFollow,
} from '../options';
import type { Target } from '../target';
import { readListing } from '../window';

const STREAM_OPTIONS = ['dots', 'stat', 'resolveUnknown', 'encoding'] as const;
const LIST_OPTIONS = [...STREAM_OPTIONS, 'sort'] as const;
const COLUMN_OPTIONS = ['dots', 'sort'] as const;
const DIR_OPTIONS = [...STREAM_OPTIONS, 'beneath'] as const;
const DIR_AT_OPTIONS = [...DIR_OPTIONS, 'follow'] as const;

export function list<Name extends string | Buffer>(target: Target, given: unknown) {
  const options = checkOptions(given, LIST_OPTIONS);
  const { path } = target;
  const parent = wantsBuffers(options) ? toBytes(path) : path;
  const finish = (batch: RawBatch) => readListing(batch, path, parent) as Dirent<Name>[];
  return callAt(target, 'opendir', native.list, [listFlags(options), order(options)], finish);
}

export function listColumns(target: Target, given: unknown) {
  const options = checkOptions(given, COLUMN_OPTIONS);
  const finish = (batch: RawBatch) => readColumns(batch, target.path);
  return callAt(target, 'opendir', native.list, [listFlags(options), order(options)], finish);
}

/** Only `opendirAt` has a last name to follow or not, so only it sets `takesFollow`. */
export function openDir<Name extends string | Buffer>(
  target: Target,
  given: unknown,
  takesFollow: boolean,
) {
  const options = checkOptions(given, takesFollow ? DIR_AT_OPTIONS : DIR_OPTIONS);
  const buffers = wantsBuffers(options);
  return callAt(
    target,
    'opendir',
    native.openDir,
    [wantsFollow(options), listFlags(options), wantsBeneath(options)],
    (handle) => new Dir<Name>(handle, target.path, buffers),
  );
}

export function adoptDir<Name extends string | Buffer>(
  fd: unknown,
  given: unknown,
): Call<[number, number, boolean], DirHandle, Dir<Name>> {
  const options = checkOptions(given, DIR_OPTIONS);
  const buffers = wantsBuffers(options);
  return {
    operation: native.adoptDir,
    args: [checkFd(fd, 'fd'), listFlags(options), wantsBeneath(options)],
    syscall: 'fdopendir',
    finish: (handle) => new Dir<Name>(handle, '.', buffers),
  };
}

function wantsBeneath(options: Options<'beneath'>): boolean {
  return checkBoolean(options.beneath, 'options.beneath', false);
}
