import { Dirent, joinPath } from './dirent';

/** An entry found by `walk`. */
export class WalkEntry<Name extends string | Buffer = string> extends Dirent<Name> {
  /** 1 for the root's children. */
  depth: number;

  /** @internal */
  constructor(
    name: Name,
    type: number,
    rawType: number,
    ino: bigint,
    parentPath: Name,
    depth: number,
  ) {
    super(name, type, rawType, ino, parentPath);
    this.depth = depth;
  }

  /** `parentPath/name`, with no `./` in front. It is valid from the base that was walked. */
  override get path(): Name {
    const { name, parentPath } = this;
    // Only the root needs tidying. Even looking at a deep path would make V8 copy all of it.
    if (this.depth > 1 && typeof name === 'string') return `${parentPath}/${name}` as Name;
    return joinPath(parentPath, name);
  }
}
