// The calls that open a directory as a stream.
import { type Call, callAt } from '../call';
import { checkBoolean, checkFd } from '../checks';
import { Dir } from '../dir';
import { type DirHandle, native } from '../native';
import { checkOptions, listFlags, type Options, wantsBuffers, wantsFollow } from '../options';
import type { Target } from '../target';

const DIR_OPTIONS = ['dots', 'stat', 'resolveUnknown', 'encoding', 'beneath'] as const;
const DIR_AT_OPTIONS = [...DIR_OPTIONS, 'follow'] as const;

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
