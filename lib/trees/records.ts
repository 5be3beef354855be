// Turning a traversal's records into entries, questions and failures.
import { toBytes } from '../addon/bytes';
import type { Activity } from '../addon/errors';
import { type Failure, native, type PatternsHandle } from '../addon/native';
import { joinPath } from '../entries/dirent';
import { WalkEntry, type WalkParent } from '../entries/walk-entry';
import { addExtras, failureAt, hasExtras, type Parent, rowCount } from '../entries/window';

const { nameEnds, types, rawTypes, inos, roles, parents, slots } = native.window;

// The values of `Role` in native/posix/system/batch.h, which says what each kind of record means.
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
  /** The base, which must not be garbage-collected before the traversal ends. */
  readonly owner: unknown;
  /** Compiled patterns, which are released when the traversal ends. */
  readonly patterns?: (PatternsHandle | undefined)[];
}

export interface Records {
  entries: AnyWalkEntry[];
  /**
   * The directories that `prune` is to be asked about, in order. `isAwaited` says that the addon
   * needs the answer. If it does not, the answer only decides whether the directory stays in
   * `entries`.
   */
  questions: [dir: AnyWalkEntry, isAwaited: boolean][];
  /** Each failure comes with the path of its entry, which starts with the root as it was given. */
  failures: [Failure, string][];
}

/**
 * A record has a bare name and the slot of its directory, which is a small number. This class keeps
 * the path of the directory in each slot, and joins the two.
 */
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

  /**
   * Like `read`, but it makes only paths, which is faster. The traversal must have no questions.
   */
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

  /** Decodes the batch that is in the window. `names` are its records' names, joined. */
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
