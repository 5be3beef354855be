// Turning the window's rows into entries.
//
// The next native call overwrites the window, so nothing here runs the caller's code while there
// are rows left to read. That includes making an Error, which calls Error.prepareStackTrace.
import { fromBytes, toBytes } from './bytes';
import { Dirent } from './dirent';
import { orThrow, systemError } from './errors';
import { type Failure, native, type RawBatch } from './native';
import { Stats } from './stats';

const { header, nameEnds, types, rawTypes, inos, errors, calls, hasStat } = native.window;

export type AnyDirent = Dirent<string | Buffer>;

/** The directory that entries belong to. */
export interface Parent {
  /** Their `parentPath`; a Buffer if their names are to be. */
  readonly path: string | Buffer;
  /** What goes before a name to make its path. */
  readonly prefix: string;
}

export function parentNamed(path: string, buffers: boolean): Parent {
  const slashed = path.endsWith('/') ? path : `${path}/`;
  const prefix = slashed.startsWith('./') ? slashed.replace(/^(\.\/+)+/, '') : slashed;
  return { path: buffers ? toBytes(path) : path, prefix };
}

export function rowCount(): number {
  return header[0];
}

/** How many entries the batch on show has in all. */
export function batchSize(): number {
  return header[1];
}

/** Whether any row has a stat or an error. */
export function hasExtras(): boolean {
  return header[2] !== 0;
}

export function direntAt(row: number, name: string, parent: Parent): AnyDirent {
  const { path, prefix } = parent;
  const encoded = typeof path === 'string' ? name : toBytes(name);
  return new Dirent(encoded, types[row], rawTypes[row], inos[row], path, prefix);
}

export function failureAt(row: number): Failure {
  return { errno: errors[row], call: calls[row] };
}

/** Gives each row's entry its stat or its error. The window is not to be read afterwards. */
export function addExtras(entryAt: (row: number) => AnyDirent | undefined): void {
  const failed: [AnyDirent, Failure][] = [];
  for (let row = 0, rows = rowCount(); row < rows; row++) {
    const entry = entryAt(row);
    if (entry === undefined) continue;
    if (hasStat[row]) entry.stat = new Stats(row);
    else if (errors[row]) failed.push([entry, failureAt(row)]);
  }
  for (const [entry, failure] of failed) {
    const path = typeof entry.path === 'string' ? entry.path : fromBytes(entry.path);
    entry.error = systemError(failure, { syscall: 'lstat', path });
  }
}

/** Calls `read` with each window of a batch, and the index of that window's first entry. */
export function forEachWindow(
  batch: RawBatch,
  path: string,
  read: (names: string, first: number) => void,
): void {
  if (typeof batch === 'string') {
    read(batch, 0);
    return;
  }
  for (let first = 0; ; first += nameEnds.length) {
    const names = orThrow(native.advance(batch), { syscall: 'readdir', path });
    if (names === undefined) return;
    read(names, first);
  }
}

/** Stores the window's entries in `entries`, from index `first`. */
export function readDirents(
  names: string,
  parent: Parent,
  entries: AnyDirent[],
  first: number,
): void {
  for (let row = 0, rows = rowCount(), start = 0; row < rows; row++) {
    const end = nameEnds[row];
    entries[first + row] = direntAt(row, names.slice(start, end), parent);
    start = end;
  }
  if (hasExtras()) addExtras((row) => entries[first + row]);
}
