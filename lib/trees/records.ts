// Turning a traversal's records into entries, questions and failures.
import { toBytes } from '../addon/bytes';
import type { Activity } from '../addon/errors';
import { type Failure, native, type PatternsHandle } from '../addon/native';
import { joinPath } from '../entries/dirent';
import { WalkEntry, type WalkParent } from '../entries/walk-entry';
import { addExtras, failureAt, hasExtras, type Parent, rowCount } from '../entries/window';

const { nameEnds, types, rawTypes, inos, roles, parents, slots } = native.window;

// Role, of native/posix/system/batch.h.
const ENTRY = 0;
const ENTER = 1;
const ENTER_HIDDEN = 2;
const QUESTION = 3;
const PRUNABLE = 4;
const FAILURE = 6;

export type AnyWalkEntry = WalkEntry<string | Buffer>;

/** What a traversal was started on. */
export interface Origin extends Activity {
  readonly path: string;
  readonly buffers: boolean;
  /** Whatever must stay reachable until the traversal ends. */
  readonly owner: unknown;
  /** To be released when it ends. */
  readonly patterns?: (PatternsHandle | undefined)[];
}

export interface Records {
  entries: AnyWalkEntry[];
  /** The directories that `prune` is to be asked about, in order, and whether each waits for that. */
  questions: [dir: AnyWalkEntry, isAwaited: boolean][];
  /** Each with its path, as the caller would name it. */
  failures: [Failure, string][];
}

export class RecordReader {
  readonly #origin: Origin;
  readonly #stopsAtError: boolean;
  /** The directories that are open, by slot. The root's is 0. */
  readonly #directories: WalkParent<Parent>[];

  constructor(origin: Origin, stopsAtError: boolean) {
    const { path, buffers } = origin;
    this.#origin = origin;
    this.#stopsAtError = stopsAtError;
    this.#directories = [
      { path: buffers ? toBytes(path) : path, prefix: joinPath<string>(path, ''), depth: 0 },
    ];
  }

  /** Like `read`, for a traversal with no questions: it makes paths, and no entries. */
  readPaths(names: string): { paths: string[]; failures: Records['failures'] } {
    const directories = this.#directories;
    const rows = rowCount();
    const paths = new Array<string>(rows);
    const failures: Records['failures'] = [];
    let count = 0;

    for (let row = 0, start = 0; row < rows; start = nameEnds[row++]) {
      const text = names.slice(start, nameEnds[row]);
      const role = roles[row];
      const parent = directories[parents[row]];
      const path = parent.prefix + text;
      if (role === FAILURE) {
        failures.push([failureAt(row), text ? path : this.#origin.path]);
        if (this.#stopsAtError) break;
        continue;
      }
      if (role !== ENTER_HIDDEN) paths[count++] = path;
      if (role !== ENTRY)
        directories[slots[row]] = { path, prefix: `${path}/`, depth: parent.depth + 1 };
    }
    paths.length = count;
    return { paths, failures };
  }

  /** Empties the window. */
  read(names: string): Records {
    const { path: root, buffers } = this.#origin;
    const directories = this.#directories;
    const rows = rowCount();
    const entries = new Array<AnyWalkEntry>(rows);
    const byRow = hasExtras() ? new Array<AnyWalkEntry>(rows) : undefined;
    const records: Records = { entries, questions: [], failures: [] };
    let count = 0;

    for (let row = 0, start = 0; row < rows; start = nameEnds[row++]) {
      const text = names.slice(start, nameEnds[row]);
      const role = roles[row];
      const parent = directories[parents[row]];
      if (role === FAILURE) {
        records.failures.push([failureAt(row), text ? parent.prefix + text : root]);
        if (this.#stopsAtError) break;
        continue;
      }
      const name = buffers ? toBytes(text) : text;
      const entry = new WalkEntry(name, types[row], rawTypes[row], inos[row], parent);
      if (byRow) byRow[row] = entry;
      if (role === ENTRY || role === ENTER || role === PRUNABLE) entries[count++] = entry;
      if (role === ENTRY) continue;
      if (role === ENTER || role === ENTER_HIDDEN) {
        const { path, depth } = entry;
        directories[slots[row]] = { path, prefix: `${parent.prefix}${text}/`, depth };
      } else {
        records.questions.push([entry, role === QUESTION]);
      }
    }

    entries.length = count;
    if (byRow) addExtras((row) => byRow[row], this.#origin.basePath);
    return records;
  }
}
