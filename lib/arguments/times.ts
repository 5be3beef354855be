// The times that utimesAt takes.
import { isDate } from 'node:util/types';
import { UTIME_NOW, UTIME_OMIT } from '../addon/constants';
import { native } from '../addon/native';
import { invalidType, invalidValue, outOfRange } from '../checks/misuse';

/** A `Date`, seconds since 1970, or nanoseconds since 1970 as a bigint. */
export type Time = Date | number | bigint;

/** What `utimesAt` takes for either time. */
export type NewTime = Time | typeof UTIME_NOW | typeof UTIME_OMIT;

const BILLION = 1_000_000_000n;
const SECONDS_LIMIT = 2n ** 63n;

function toNanoseconds(time: unknown, name: string): bigint {
  if (typeof time === 'bigint') return time;
  if (isDate(time)) {
    if (Number.isNaN(time.getTime())) throw invalidValue(name, 'must be a valid Date', time);
    return BigInt(time.getTime()) * 1_000_000n;
  }
  if (typeof time !== 'number') throw invalidType(name, 'a Date, a number or a bigint', time);
  if (!Number.isFinite(time)) throw outOfRange(name, 'a finite number', time);
  const seconds = Math.floor(time);
  return BigInt(seconds) * BILLION + BigInt(Math.round((time - seconds) * 1e9));
}

/** A timespec: whole seconds, rounded down, and the nanoseconds after them. */
export function checkTime(time: unknown, name: string): [seconds: bigint, nanoseconds: number] {
  if (time === UTIME_NOW) return [0n, native.constants.UTIME_NOW];
  if (time === UTIME_OMIT) return [0n, native.constants.UTIME_OMIT];
  const total = toNanoseconds(time, name);
  const fraction = ((total % BILLION) + BILLION) % BILLION;
  const seconds = (total - fraction) / BILLION;
  if (seconds < -SECONDS_LIMIT || seconds >= SECONDS_LIMIT) {
    throw outOfRange(name, 'within 2 ** 63 seconds of 1970', time);
  }
  return [seconds, Number(fraction)];
}
