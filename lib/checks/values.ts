// Checks of single values. Each returns what it checked, or throws an error that names it.
import { aborted, invalidType, invalidValue, outOfRange } from './misuse';

export const INT32_MAX = 2 ** 31 - 1;

export function checkBoolean(value: unknown, name: string, fallback: boolean): boolean {
  if (value === undefined) return fallback;
  if (typeof value !== 'boolean') throw invalidType(name, 'of type boolean', value);
  return value;
}

export function checkInteger(value: unknown, name: string, min: number, max: number): number {
  if (typeof value !== 'number') throw invalidType(name, 'of type number', value);
  if (!Number.isInteger(value)) throw outOfRange(name, 'an integer', value);
  if (value < min || value > max) throw outOfRange(name, `>= ${min} && <= ${max}`, value);
  return value;
}

export function checkFd(value: unknown, name: string): number {
  return checkInteger(value, name, 0, INT32_MAX);
}

export function checkChoice<T extends string>(
  value: unknown,
  name: string,
  choices: readonly T[],
): T | undefined {
  if (value === undefined || choices.includes(value as T)) return value as T | undefined;
  throw invalidValue(name, `must be one of ${choices.map((c) => `'${c}'`).join(', ')}`, value);
}

/** Permission bits, as a number or an octal string. */
export function checkMode(value: unknown, name: string): number {
  if (typeof value !== 'string') return checkInteger(value, name, 0, 2 ** 32 - 1);
  if (!/^[0-7]+$/.test(value)) throw invalidValue(name, 'must be a number or in octal', value);
  return checkMode(Number.parseInt(value, 8), name);
}

/** Whether `value` is a promise, from any realm or library. */
export function isThenable(value: unknown): boolean {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

export function checkFunction(value: unknown, name: string): unknown {
  if (value === undefined || typeof value === 'function') return value;
  throw invalidType(name, 'of type function', value);
}

export function checkEncoding(encoding: unknown): BufferEncoding | undefined {
  if (encoding === undefined || encoding === null) return undefined;
  if (Buffer.isEncoding(encoding as string)) return encoding as BufferEncoding;
  throw invalidValue('options.encoding', 'must be an encoding that Buffer has', encoding);
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw aborted(signal);
}

/** Like `checkSignal`, but it throws an AbortError if the signal is already aborted. */
export function checkLiveSignal(value: unknown): AbortSignal | undefined {
  const signal = checkSignal(value);
  throwIfAborted(signal);
  return signal;
}

/** Like Node, this also accepts a signal from another realm or a polyfill. */
export function checkSignal(value: unknown): AbortSignal | undefined {
  if (value === undefined) return undefined;
  const signal = value as Partial<AbortSignal> | null;
  if (typeof signal?.aborted === 'boolean' && signal.addEventListener) return signal as AbortSignal;
  throw invalidType('options.signal', 'an AbortSignal', value);
}
