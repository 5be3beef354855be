// The calls that open a directory as a stream.

import { type Call, callAt, type Target } from '../addon/call';
import { type DirHandle, native } from '../addon/native';
import {
  type Encoding,
  listFlags,
  type Spelling,
  wantsBuffers,
  wantsFollow,
} from '../arguments/options';
import { checkOptions, type Options } from '../checks/options';
import { checkBoolean, checkFd } from '../checks/values';
import { Dir } from '../entries/dir';
import type { AnyDirent } from '../entries/window';
import type { ListOptions } from './listings';

export interface DirOptions<E extends Spelling = Encoding>
  extends Omit<ListOptions<E>, 'sort' | 'signal'> {
  /**
   * Confine every call that has this Dir as its base: a path that leads out of it is `EXDEV`.
   * Default `false`, but a Dir opened from a confined one is always confined, to itself.
   */
  beneath?: boolean | undefined;
  /** Changes nothing: a Dir reads ahead by up to 1,024 entries. */
  bufferSize?: number | undefined;
}

const DIR_OPTIONS = [
  'dots',
  'stat',
  'resolveUnknown',
  'encoding',
  'beneath',
  'bufferSize',
] as const;
const DIR_AT_OPTIONS = [...DIR_OPTIONS, 'follow'] as const;

/** `takesFollow` says whether the `follow` option is accepted. Only `opendirAt` accepts it. */
export function openDir<Name extends string | Buffer, Entry extends AnyDirent>(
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
    (handle) => new Dir<Name, Entry>(handle, buffers, target),
  );
}

export function adoptDir<Name extends string | Buffer, Entry extends AnyDirent>(
  fd: unknown,
  given: unknown,
): Call<[number, number, boolean], DirHandle, Dir<Name, Entry>> {
  const options = checkOptions(given, DIR_OPTIONS);
  const buffers = wantsBuffers(options);
  return {
    operation: native.adoptDir,
    args: [checkFd(fd, 'fd'), listFlags(options), wantsBeneath(options)],
    syscall: 'fdopendir',
    finish: (handle) => new Dir<Name, Entry>(handle, buffers),
  };
}

function wantsBeneath(options: Options<'beneath'>): boolean {
  return checkBoolean(options.beneath, 'options.beneath', false);
}
