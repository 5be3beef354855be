import { constants } from 'node:fs';
import { inspect } from 'node:util';
import { native } from '../addon/native';

const { S_IFMT, S_IFREG, S_IFDIR, S_IFLNK, S_IFIFO, S_IFSOCK, S_IFBLK, S_IFCHR } = constants;
const { statIds, statNumbers } = native.window;

// How many elements one row takes in `statIds` and in `statNumbers`. See write_stat in
// native/binding/window.cc.
const IDS = 2;
const NUMBERS = 16;

// Consecutive Stats nearly always have the same `dev`. They share one bigint, which leaves the
// garbage collector fewer objects to copy.
let lastDev = 0n;

function nanoseconds(seconds: number, fraction: number): bigint {
  return BigInt(seconds) * 1_000_000_000n + BigInt(fraction);
}

/** What the system says of a file. It is like `fs.Stats`, but `dev` and `ino` are bigints. */
export class Stats {
  dev: bigint;
  ino: bigint;
  mode: number;
  nlink: number;
  uid: number;
  gid: number;
  rdev: number;
  size: number;
  blksize: number;
  /** In units of 512 bytes. */
  blocks: number;
  atimeMs: number;
  mtimeMs: number;
  ctimeMs: number;
  /** 0 where the system or the file system does not say. */
  birthtimeMs: number;

  // The exact times, as seconds and nanoseconds. The getters make bigints of them on demand, since
  // few callers need those.
  readonly #atime: number;
  readonly #atimeFraction: number;
  readonly #mtime: number;
  readonly #mtimeFraction: number;
  readonly #ctime: number;
  readonly #ctimeFraction: number;
  readonly #birthtime: number;
  readonly #birthtimeFraction: number;

  /** @internal Reads one row of the window. */
  constructor(row: number) {
    const at = row * NUMBERS;
    if (statIds[row * IDS] !== lastDev) lastDev = statIds[row * IDS];
    this.dev = lastDev;
    this.ino = statIds[row * IDS + 1];
    this.mode = statNumbers[at];
    this.nlink = statNumbers[at + 1];
    this.uid = statNumbers[at + 2];
    this.gid = statNumbers[at + 3];
    this.rdev = statNumbers[at + 4];
    this.size = statNumbers[at + 5];
    this.blksize = statNumbers[at + 6];
    this.blocks = statNumbers[at + 7];
    this.#atime = statNumbers[at + 8];
    this.#atimeFraction = statNumbers[at + 9];
    this.#mtime = statNumbers[at + 10];
    this.#mtimeFraction = statNumbers[at + 11];
    this.#ctime = statNumbers[at + 12];
    this.#ctimeFraction = statNumbers[at + 13];
    this.#birthtime = statNumbers[at + 14];
    this.#birthtimeFraction = statNumbers[at + 15];
    this.atimeMs = this.#atime * 1e3 + this.#atimeFraction / 1e6;
    this.mtimeMs = this.#mtime * 1e3 + this.#mtimeFraction / 1e6;
    this.ctimeMs = this.#ctime * 1e3 + this.#ctimeFraction / 1e6;
    this.birthtimeMs = this.#birthtime * 1e3 + this.#birthtimeFraction / 1e6;
  }

  get atimeNs(): bigint {
    return nanoseconds(this.#atime, this.#atimeFraction);
  }
  get mtimeNs(): bigint {
    return nanoseconds(this.#mtime, this.#mtimeFraction);
  }
  get ctimeNs(): bigint {
    return nanoseconds(this.#ctime, this.#ctimeFraction);
  }
  get birthtimeNs(): bigint {
    return nanoseconds(this.#birthtime, this.#birthtimeFraction);
  }

  get atime(): Date {
    return new Date(Math.round(this.atimeMs));
  }
  get mtime(): Date {
    return new Date(Math.round(this.mtimeMs));
  }
  get ctime(): Date {
    return new Date(Math.round(this.ctimeMs));
  }
  get birthtime(): Date {
    return new Date(Math.round(this.birthtimeMs));
  }

  isFile(): boolean {
    return (this.mode & S_IFMT) === S_IFREG;
  }
  isDirectory(): boolean {
    return (this.mode & S_IFMT) === S_IFDIR;
  }
  isSymbolicLink(): boolean {
    return (this.mode & S_IFMT) === S_IFLNK;
  }
  isFIFO(): boolean {
    return (this.mode & S_IFMT) === S_IFIFO;
  }
  isSocket(): boolean {
    return (this.mode & S_IFMT) === S_IFSOCK;
  }
  isBlockDevice(): boolean {
    return (this.mode & S_IFMT) === S_IFBLK;
  }
  isCharacterDevice(): boolean {
    return (this.mode & S_IFMT) === S_IFCHR;
  }

  /** Every field, with bigints as decimal strings. */
  toJSON(): Record<string, unknown> {
    return withDecimalStrings(fieldsOf(this));
  }

  /** @internal */
  [inspect.custom](depth: number, options: object): string {
    if (depth < 0) return '[Stats]';
    return `Stats ${inspect(fieldsOf(this), { ...options, depth })}`;
  }
}

function fieldsOf(stats: Stats): Record<string, unknown> {
  const { atimeNs, mtimeNs, ctimeNs, birthtimeNs, atime, mtime, ctime, birthtime } = stats;
  return { ...stats, atimeNs, mtimeNs, ctimeNs, birthtimeNs, atime, mtime, ctime, birthtime };
}

/** @internal Copies `fields` with each bigint as a decimal string, since JSON has no bigint. */
export function withDecimalStrings(fields: object): Record<string, unknown> {
  const convert = (value: unknown) => (typeof value === 'bigint' ? String(value) : value);
  return Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, convert(value)]));
}
