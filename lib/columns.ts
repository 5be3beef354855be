import { toBytes } from './bytes';
import { checkInteger } from './checks';
import { native, type RawBatch } from './native';
import { batchSize, forEachWindow, rowCount } from './window';

/** A listing with no object per entry. The caller owns the arrays. */
export interface DirentColumns {
  length: number;
  /** Each entry's `DT_*` value, found by `fstatat` where the raw one is `DT_UNKNOWN`. */
  types: Uint8Array;
  /** Each entry's `d_type`. */
  rawTypes: Uint8Array;
  /** Each entry's `d_ino`. */
  inos: BigUint64Array;
  name(index: number): string;
  nameBytes(index: number): Buffer;
}

const { window } = native;
const ROWS = window.nameEnds.length;

/** @internal */
export function readColumns(batch: RawBatch, path: string): DirentColumns {
  let columns!: ReturnType<typeof allocate>;
  // The names of each window, joined; `nameEnds` says where each one ends in its window's string.
  const texts: string[] = [];
  forEachWindow(batch, path, (names, first) => {
    columns ??= allocate(batchSize());
    const rows = rowCount();
    columns.types.set(window.types.subarray(0, rows), first);
    columns.rawTypes.set(window.rawTypes.subarray(0, rows), first);
    columns.inos.set(window.inos.subarray(0, rows), first);
    columns.nameEnds.set(window.nameEnds.subarray(0, rows), first);
    texts.push(names);
  });

  const { types, rawTypes, inos, nameEnds } = columns;
  const name = (index: number): string => {
    checkInteger(index, 'index', 0, nameEnds.length - 1);
    const start = index % ROWS === 0 ? 0 : nameEnds[index - 1];
    return texts[Math.floor(index / ROWS)].slice(start, nameEnds[index]);
  };
  const nameBytes = (index: number): Buffer => toBytes(name(index));
  return { length: types.length, types, rawTypes, inos, name, nameBytes };
}

function allocate(length: number) {
  return {
    types: new Uint8Array(length),
    rawTypes: new Uint8Array(length),
    inos: new BigUint64Array(length),
    nameEnds: new Uint32Array(length),
  };
}
