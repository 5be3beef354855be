// System errors, shaped like those of node:fs.
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { type Failure, native, type RawBase } from './native';

/** A failed system call, in the shape that `node:fs` gives it. */
export interface SystemError extends Error {
  /** Such as `'ENOENT'`. */
  code: string;
  /** Negative, as in Node. */
  errno: number;
  syscall: string;
  path?: string;
  dest?: string;
  /**
   * The path of the base that `path` starts from. Absent for an fd, for `AT_FDCWD`, for a `Dir`
   * whose path is unknown, and if it would be longer than 4,096 characters.
   */
  base?: string;
  /** The same for `dest`. */
  destBase?: string;
}

/** What the caller was doing, for the message and the properties of an error. */
export interface Activity {
  /** The name that the error shows, unless the native failure names a more specific system call. */
  readonly syscall: string;
  readonly path?: string;
  readonly dest?: string;
  readonly base?: RawBase;
  readonly destBase?: RawBase;
  readonly basePath?: string | undefined;
  readonly destBasePath?: string | undefined;
}

/** The longest `base` or `destBase` that an error has. A longer one is left out. */
export const MAX_BASE_LENGTH = 4096;

/** The value of `Failure.base` for a path that leads out of a confined base. */
const LEADS_OUT = 3;

let errorMap: Map<number, [code: string, description: string]> | undefined;

function describe(errno: number): [code: string, description: string] {
  errorMap ??= getSystemErrorMap();
  const entry = errorMap.get(-errno);
  if (entry) return entry;
  // libuv has no name for some errors that file systems do return, such as ESTALE and EDQUOT.
  const code = Object.entries(constants.errno).find(([, value]) => value === errno)?.[0];
  const text = native.describeErrno(errno);
  const description = isFailure(text) ? 'unknown error' : text[0].toLowerCase() + text.slice(1);
  return [code ?? 'UNKNOWN', description];
}

export function isFailure(result: unknown): result is Failure {
  return typeof result === 'object' && result !== null && Object.hasOwn(result, 'errno');
}

/** Text to append to the message when the path alone does not explain the error. */
function messageSuffix({ errno, base: failedBase, kept }: Failure, activity: Activity): string {
  const { base, destBase, basePath, destBasePath } = activity;
  if (kept) return ' (the old file may have gone, so the new one is kept)';
  if (errno === constants.errno.EBADF && typeof base === 'number' && base >= 0 && !destBase) {
    return ` (from the base, fd ${base})`;
  }
  if (!failedBase || failedBase === LEADS_OUT) return '';
  return ` (the base '${failedBase === 1 ? basePath : destBasePath}' could not be opened)`;
}

/**
 * Describes a failed atomic write that has kept its new file under the hidden name `kept`. The
 * error then names the rename that would complete the write.
 */
function asRename(kept: string, activity: Activity): Activity {
  const { path: dest = '', basePath } = activity;
  const path = dest.slice(0, dest.lastIndexOf('/') + 1) + kept;
  return { ...activity, path, dest, destBasePath: basePath };
}

function isShown(basePath: string | undefined): basePath is string {
  return basePath !== undefined && basePath.length <= MAX_BASE_LENGTH;
}

export function systemError(failure: Failure, activity: Activity): SystemError {
  const [code, usual] = describe(failure.errno);
  const description = failure.base === LEADS_OUT ? 'path leads out of a confined directory' : usual;
  const syscall = native.callNames[failure.call] || activity.syscall;
  const { path, dest, basePath, destBasePath } = failure.kept
    ? asRename(failure.kept, activity)
    : activity;
  let message = `${code}: ${description}, ${syscall}`;
  if (path !== undefined) message += ` '${path}'`;
  if (dest !== undefined) message += ` -> '${dest}'`;
  const error: SystemError = Object.assign(new Error(message + messageSuffix(failure, activity)), {
    errno: -failure.errno,
    code,
    syscall,
  });
  if (path !== undefined) error.path = path;
  if (dest !== undefined) error.dest = dest;
  if (isShown(basePath)) error.base = basePath;
  if (isShown(destBasePath)) error.destBase = destBasePath;
  return error;
}

/** Returns a native function's result, or throws its failure. */
export function orThrow<T>(result: T | Failure, activity: Activity): T {
  if (isFailure(result)) throw systemError(result, activity);
  return result;
}
