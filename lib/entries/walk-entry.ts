import { Dirent, joinPath } from './dirent';

const SLASH = Buffer.from('/');

/** An entry found by `walk`. */
export class WalkEntry<Name extends string | Buffer = string> extends Dirent<Name> {
  /** 1 for the root's children. */
  depth: number;
  // The parent's path with its slash. It is stored, and not derived from `parentPath`, because V8
  // keeps a concatenated string in pieces. Reading even one character makes it copy the whole
  // string, which is slow for a deep path.
  readonly #prefix: string;

  /** @internal */
  constructor(name: Name, type: number, rawType: number, ino: bigint, parent: WalkParent<Name>) {
    super(name, type, rawType, ino, parent.path);
    this.depth = parent.depth + 1;
    this.#prefix = parent.prefix;
  }

  /** `parentPath/name`, with no `./` in front. It is valid from the base that was walked. */
  override get path(): Name {
    const { name } = this;
    if (typeof name === 'string') return (this.#prefix + name) as Name;
    // Only the root's path can have a leading "./" or a trailing slash for joinPath to deal with.
    if (this.depth === 1) return joinPath(this.parentPath, name);
    return Buffer.concat([this.parentPath as Buffer, SLASH, name as Buffer]) as Name;
  }
}

/** @internal A directory whose entries are being reported. */
export interface WalkParent<Name> {
  readonly path: Name;
  /** What goes before a name to make its path as a string. */
  readonly prefix: string;
  readonly depth: number;
}
