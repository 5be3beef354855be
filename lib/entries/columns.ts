import { toBytes } from '../addon/bytes';
import { native } from '../addon/native';
import { checkInteger } from '../checks/values';
import { rowCount } from './window';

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

/** The columns of one batch, copied out of the window. */
export interface ColumnPart extends Pick<DirentColumns, 'types' | 'rawTypes' | 'inos'> {
  names: string;
  nameEnds: Uint32Array;
}

/** @internal */
export function readColumns(names: string): ColumnPart {
  return {
    names,
    nameEnds: window.nameEnds.slice(0, rowCount()),
    types: window.types.slice(0, rowCount()),
    rawTypes: window.rawTypes.slice(0, rowCount()),
    inos: window.inos.slice(0, rowCount()),
  };
}

/** @internal */
export function joinColumns(parts: ColumnPart[]): DirentColumns {
  const length = parts.reduce((total, part) => total + part.types.length, 0);
  let [{ types, rawTypes, inos }] = parts;
  if (parts.length > 1) {
    types = new Uint8Array(length);
    rawTypes = new Uint8Array(length);
    inos = new BigUint64Array(length);
    parts.forEach((part, i) => {
      types.set(part.types, i * ROWS);
      rawTypes.set(part.rawTypes, i * ROWS);
      inos.set(part.inos, i * ROWS);
    });
  }
  const name = nameReader(
    parts.map(({ names, nameEnds }) => ({ names, nameEnds })),
    length,
  );
  return { length, types, rawTypes, inos, name, nameBytes: (index) => toBytes(name(index)) };
}

/**
 * Makes the `name(index)` function. Every batch but the last is full, so a division finds the batch
 * that holds an index.
 */
function nameReader(windows: { names: string; nameEnds: Uint32Array }[], length: number) {
  return (index: number): string => {
    checkInteger(index, 'index', 0, length - 1);
    const { names, nameEnds } = windows[Math.floor(index / ROWS)];
    const row = index % ROWS;
    return names.slice(row === 0 ? 0 : nameEnds[row - 1], nameEnds[row]);
  };
}
