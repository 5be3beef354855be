import { inspect } from 'node:util';
import { fromBytes } from '../addon/bytes';
import { DT_BLK, DT_CHR, DT_DIR, DT_FIFO, DT_LNK, DT_REG, DT_SOCK } from '../addon/constants';
import type { SystemError } from '../addon/errors';
import { type Stats, withDecimalStrings } from './stats';

// A cache for `prefixOf`. Consecutive entries nearly always have the same parent.
let lastParent = '.';
let lastPrefix = '';

/**
 * The text to put before a name to make its path: the parent's path and a slash, without any
 * leading `./`.
 */
function prefixOf(parentPath: string): string {
  if (parentPath !== lastParent) {
    lastParent = parentPath;
    lastPrefix = (parentPath.endsWith('/') ? parentPath : `${parentPath}/`).replace(
      /^(\.\/+)+/,
      '',
    );
  }
  return lastPrefix;
}

/** @internal */
export function joinPath<Name extends string | Buffer>(parentPath: Name, name: Name): Name {
  if (typeof name === 'string') return (prefixOf(parentPath as string) + name) as Name;
  // Latin-1 maps bytes to characters one to one, which is all that prefixOf needs.
  const prefix = Buffer.from(prefixOf(parentPath.toString('latin1')), 'latin1');
  return Buffer.concat([prefix, name as Buffer]) as Name;
}

/**
 * An entry of a call that was given `stat: true`. It has either `stat` or `error`, so the compiler
 * knows of `stat` once `error` has been ruled out. Unless `Stat` is `true`, this is just `Entry`.
 */
export type WithStat<Entry, Stat = true> = false extends Stat
  ? Entry
  : [Stat] extends [true]
    ? (Entry & { stat: Stats; error?: undefined }) | (Entry & { error: SystemError })
    : Entry;

/** One entry of a directory. `Name` is `Buffer` with `encoding: 'buffer'`. */
export class Dirent<Name extends string | Buffer = string> {
  name: Name;
  /** A `DT_*` value: `rawType`, or what `fstatat` found with `stat: true` or for `DT_UNKNOWN`. */
  type: number;
  /** `d_type` as the file system gave it. */
  rawType: number;
  /** `d_ino`, all 64 bits. At a mount point it is not `stat.ino`, but the covered directory's. */
  ino: bigint;
  /** The directory as the caller named it; `'.'` for a handle or an fd. */
  parentPath: Name;
  /** Present with `stat: true`, unless there is an `error`. */
  declare stat?: Stats;
  /** Why this entry's `fstatat` failed. */
  declare error?: SystemError;

  /** @internal */
  constructor(name: Name, type: number, rawType: number, ino: bigint, parentPath: Name) {
    this.name = name;
    this.type = type;
    this.rawType = rawType;
    this.ino = ino;
    this.parentPath = parentPath;
  }

  /** `parentPath/name`, with no `./` in front. It is valid from the base that was listed. */
  get path(): Name {
    return joinPath(this.parentPath, this.name);
  }

  isFile(): boolean {
    return this.type === DT_REG;
  }
  isDirectory(): boolean {
    return this.type === DT_DIR;
  }
  isSymbolicLink(): boolean {
    return this.type === DT_LNK;
  }
  isFIFO(): boolean {
    return this.type === DT_FIFO;
  }
  isSocket(): boolean {
    return this.type === DT_SOCK;
  }
  isBlockDevice(): boolean {
    return this.type === DT_BLK;
  }
  isCharacterDevice(): boolean {
    return this.type === DT_CHR;
  }

  /** The name. */
  toString(): string {
    return typeof this.name === 'string' ? this.name : fromBytes(this.name);
  }

  /** Every field, `path` too, with `ino` as a decimal string. */
  toJSON(): Record<string, unknown> {
    return withDecimalStrings({ ...this, path: this.path });
  }

  /** @internal */
  [inspect.custom](depth: number, options: object): string {
    if (depth < 0) return '[Dirent]';
    return `Dirent ${inspect({ ...this, path: this.path }, { ...options, depth })}`;
  }
}
