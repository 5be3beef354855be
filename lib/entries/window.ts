// Turning the window's rows into entries.
//
// The next native call overwrites the window, so nothing here runs the caller's code while there
// are rows left to read. That includes making an Error, which calls Error.prepareStackTrace.
import { fromBytes, toBytes } from '../addon/bytes';
import { systemError } from '../addon/errors';
import { type Failure, native } from '../addon/native';
import { Dirent } from './dirent';
import { Stats } from './stats';

const { header, nameEnds, types, rawTypes, inos, errors, calls, bases, hasStat } = native.window;

export type AnyDirent = Dirent<string | Buffer>;

/** The `parentPath` of a batch's entries. If it is a Buffer, their names are Buffers too. */
export type Parent = string | Buffer;

export function rowCount(): number {
  return header[0];
}

/** Whether any row has a stat or an error. */
export function hasExtras(): boolean {
  return header[1] !== 0;
}

export function failureAt(row: number): Failure {
  return { errno: errors[row], call: calls[row], base: bases[row] };
}

/**
 * Gives each row's entry its stat or its error. Creating an error can run the caller's code, so the
 * window must not be read after this.
 */
export function addExtras(
  entryAt: (row: number) => AnyDirent | undefined,
  basePath: string | undefined,
): void {
  const failed: [AnyDirent, Failure][] = [];
  for (let row = 0, rows = rowCount(); row < rows; row++) {
    const entry = entryAt(row);
    if (entry === undefined) continue;
    if (hasStat[row]) {
      entry.stat = new Stats(row);
      // Share one bigint between the entry and its stat. Garbage collection takes most of the time
      // of a big listing, so each object that is saved counts.
      if (entry.stat.ino === entry.ino) entry.stat.ino = entry.ino;
    } else if (errors[row]) {
      failed.push([entry, failureAt(row)]);
    }
  }
  for (const [entry, failure] of failed) {
    const path = typeof entry.path === 'string' ? entry.path : fromBytes(entry.path);
    entry.error = systemError(failure, { syscall: 'lstat', path, basePath });
  }
}

export function readDirents(
  names: string,
  parent: Parent,
  basePath: string | undefined,
): AnyDirent[] {
  const entries = new Array<AnyDirent>(rowCount());
  for (let row = 0, start = 0; row < entries.length; row++) {
    const end = nameEnds[row];
    const text = names.slice(start, end);
    const name = typeof parent === 'string' ? text : toBytes(text);
    entries[row] = new Dirent(name, types[row], rawTypes[row], inos[row], parent);
    start = end;
  }
  if (hasExtras()) addExtras((row) => entries[row], basePath);
  return entries;
}

/**
 * Joins the entries of several batches into one array. Appending to one large array as the batches
 * arrive is slower. The garbage collector soon moves that array to the old generation, and then
 * copies every entry in it, even if the array is no longer reachable.
 */
export function joined<T>(parts: T[][]): T[] {
  if (parts.length === 1) return parts[0];
  const all = new Array<T>(parts.reduce((total, part) => total + part.length, 0));
  let at = 0;
  for (const part of parts) for (let i = 0; i < part.length; i++) all[at++] = part[i];
  return all;
}
