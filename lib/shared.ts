// The exports that are the same in both entry points.
import type { ReadStream, WriteStream } from 'node:fs';
import { checkTarget } from './arguments/target';
import { readStream, writeStream } from './calls/streams';
import { checkSurplus } from './checks/options';
import type * as t from './types';

export { fromBytes, toBytes } from './addon/bytes';
export * from './addon/constants';
export type { DirentColumns } from './entries/columns';
export { Dir } from './entries/dir';
export { Dirent, type WithStat } from './entries/dirent';
export type { StatColumns } from './entries/stat-columns';
export { Stats } from './entries/stats';
export type { WalkEntry } from './entries/walk-entry';
export type * from './types';

/** `fs.createReadStream`, from a base. It opens off the event loop; a failure is an `error` event. */
export function createReadStreamAt(
  base: t.Base,
  path: t.Path,
  options?: t.ReadStreamOptions | BufferEncoding,
): ReadStream {
  checkSurplus(arguments, 3);
  return readStream(checkTarget(base, path), options);
}

/** `fs.createWriteStream`, from a base. It opens off the event loop; a failure is an `error` event. */
export function createWriteStreamAt(
  base: t.Base,
  path: t.Path,
  options?: t.WriteStreamOptions | BufferEncoding,
): WriteStream {
  checkSurplus(arguments, 3);
  return writeStream(checkTarget(base, path), options);
}
