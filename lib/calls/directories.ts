// The calls that list or open a directory.
import { call } from '../call';
import { checkFd } from '../checks';
import { readColumns } from '../columns';
import { Dir } from '../dir';
import type { Dirent } from '../dirent';
import { native } from '../native';
import { checkOptions, listOptions, order, wantsBuffers, wantsFollow } from '../options';
import type { Target } from '../target';
import { type AnyDirent, batchSize, forEachWindow, parentNamed, readDirents } from '../window';

const STREAM_OPTIONS = ['dots', 'stat', 'resolveUnknown', 'encoding'] as const;
const LIST_OPTIONS = [...STREAM_OPTIONS, 'sort'] as const;
const COLUMN_OPTIONS = ['dots', 'sort'] as const;
const DIR_OPTIONS = STREAM_OPTIONS;
const DIR_AT_OPTIONS = [...DIR_OPTIONS, 'follow'] as const;

export function list<Name extends string | Buffer>(target: Target, given: unknown) {
  const options = checkOptions(given, LIST_OPTIONS);
  const { base, raw, path, owner } = target;
  const [dots, stat, resolveUnknown] = listOptions(options);
  const parent = parentNamed(path, wantsBuffers(options));
  return call({
    operation: native.list,
    args: [base, raw, dots, stat, resolveUnknown, order(options)],
    syscall: 'opendir',
    path,
    owner,
    finish(batch) {
      let entries!: AnyDirent[];
      forEachWindow(batch, path, (names, first) => {
        entries ??= new Array(batchSize());
        readDirents(names, parent, entries, first);
      });
      return entries as Dirent<Name>[];
    },
  });
}

export function listColumns({ base, raw, path, owner }: Target, given: unknown) {
  const options = checkOptions(given, COLUMN_OPTIONS);
  return call({
    operation: native.list,
    args: [base, raw, ...listOptions(options), order(options)],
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
    args: [base, raw, wantsFollow(options), ...listOptions(options), false],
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
    args: [checkFd(fd, 'fd'), ...listOptions(options), false],
    syscall: 'fdopendir',
    finish: (handle) => new Dir<Name>(handle, '.', buffers),
  });
}
