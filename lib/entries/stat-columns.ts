// The result of statManyAt, and filling it from the window.
import { type Activity, isFailure, type SystemError, systemError } from '../addon/errors';
import { native } from '../addon/native';
import { checkInteger } from '../checks/values';
import { Stats } from './stats';
import { rowCount } from './window';

/**
 * The stats of many paths, with no object per path. Row `i` of each array belongs to path `i`. In
 * the row of a path that failed, every array but `errnos` has 0. The caller owns the arrays.
 */
export interface StatColumns {
  length: number;
  /** 0, or the negative `errno` of the path's failure. */
  errnos: Int32Array;
  devs: BigUint64Array;
  inos: BigUint64Array;
  modes: Uint32Array;
  sizes: Float64Array;
  /** In nanoseconds since 1970. A time before 1677 or after 2262 is the nearest that fits. */
  mtimesNs: BigInt64Array;
  ctimesNs: BigInt64Array;
  /** The row's whole stat, or `undefined` if its path failed. */
  stat(index: number): Stats | undefined;
  /** The error that `statAt` would have thrown, or `undefined`. */
  error(index: number): SystemError | undefined;
}

const { window } = native;
const PACKED_SIZE = window.packedStats.length / window.errors.length;

/**
 * @internal Makes the columns for `paths`, and a function that appends the batch in the window to
 * them. That returns whether any rows are still to come. `activity` describes the call, for errors.
 */
export function makeStatColumns(
  paths: readonly string[],
  activity: Activity,
): [columns: StatColumns, appendBatch: () => boolean] {
  const { length } = paths;
  // `stat` and `error` read only this, so they still work if a column is changed or transferred.
  const packed = new ArrayBuffer(length * PACKED_SIZE);
  const packedRows = (start: number, count: number) =>
    new Uint8Array(packed, start * PACKED_SIZE, count * PACKED_SIZE);
  const unpack = (index: number) =>
    native.unpackStat(packedRows(checkInteger(index, 'index', 0, length - 1), 1));

  const columns: StatColumns = {
    length,
    errnos: new Int32Array(length),
    devs: new BigUint64Array(length),
    inos: new BigUint64Array(length),
    modes: new Uint32Array(length),
    sizes: new Float64Array(length),
    mtimesNs: new BigInt64Array(length),
    ctimesNs: new BigInt64Array(length),
    stat: (index) => (isFailure(unpack(index)) ? undefined : new Stats(0)),
    error(index) {
      const row = unpack(index);
      return isFailure(row) ? systemError(row, { ...activity, path: paths[index] }) : undefined;
    },
  };

  let start = 0;
  function appendBatch(): boolean {
    const count = rowCount();
    for (let row = 0; row < count; row++) columns.errnos[start + row] = -window.errors[row];
    columns.devs.set(window.devs.subarray(0, count), start);
    columns.inos.set(window.inos.subarray(0, count), start);
    columns.modes.set(window.modes.subarray(0, count), start);
    columns.sizes.set(window.sizes.subarray(0, count), start);
    columns.mtimesNs.set(window.mtimesNs.subarray(0, count), start);
    columns.ctimesNs.set(window.ctimesNs.subarray(0, count), start);
    packedRows(start, count).set(window.packedStats.subarray(0, count * PACKED_SIZE));
    start += count;
    return start < length;
  }
  return [columns, appendBatch];
}
