// The `paths` argument of statManyAt. The list may be very long, so it is checked, and then given to
// the addon, one batch at a time.
import { native, type RawPath } from '../addon/native';
import { invalidType } from '../checks/misuse';
import { checkPath, rawPath } from './paths';

/** A batch has at most as many paths as the window has rows. */
const MOST_PATHS = native.window.errors.length;

/** It also ends once it has this many characters, so that long paths still fit in one string. */
const MOST_CHARACTERS = 2 ** 20;

/** Like `isUsualPath`, but faster on the long strings that such lists have. */
function isCheckedAlready(path: unknown): boolean {
  return typeof path === 'string' && !path.includes('\0') && path.isWellFormed();
}

export class PathList {
  /** A copy of the caller's array. The elements before `#checked` have been made into strings. */
  readonly #paths: unknown[];
  #checked = 0;
  #taken = 0;
  /** Where each batch ends that has been checked, and not yet taken. */
  readonly #batchEnds: number[] = [];

  constructor(given: unknown) {
    if (!Array.isArray(given)) throw invalidType('paths', 'an array of paths', given);
    // A sparse array can be far too long to copy. Checking its first hole throws.
    if (given.includes(undefined)) {
      for (const [index, path] of given.entries()) checkPath(path, `paths[${index}]`);
    }
    this.#paths = [...given];
  }

  /** Checks the next batch of paths. Returns whether any are still to be checked. */
  checkSome(): boolean {
    const paths = this.#paths;
    const limit = Math.min(this.#checked + MOST_PATHS, paths.length);
    let index = this.#checked;
    for (let characters = 0; index < limit && characters < MOST_CHARACTERS; index++) {
      if (!isCheckedAlready(paths[index]))
        paths[index] = checkPath(paths[index], `paths[${index}]`);
      characters += (paths[index] as string).length;
    }
    this.#checked = index;
    this.#batchEnds.push(index);
    return index < paths.length;
  }

  /** All the paths. They must have been checked. */
  get texts(): readonly string[] {
    return this.#paths as string[];
  }

  /**
   * The next batch as the addon takes it, with a NUL after each path. It is empty once all the
   * checked batches have been taken.
   */
  takeBatch(): RawPath {
    const end = this.#batchEnds.shift();
    if (end === undefined) return '';
    const batch = this.texts.slice(this.#taken, end);
    batch.push('');
    this.#taken = end;
    return rawPath(batch.join('\0'));
  }
}
