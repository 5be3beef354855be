// Errors for wrong arguments and wrong order of use, with Node's codes and wording.
import { inspect } from 'node:util';

function coded<E extends Error>(error: E, code: string): E {
  return Object.assign(error, { code });
}

function subject(name: string): string {
  return `The "${name}" ${name.includes('.') ? 'property' : 'argument'}`;
}

const NO_CALLBACKS = "No call takes a callback; await the functions of 'posix-dirent/promises'.";

/** Whether `value` is a plain object, such as an object literal, from any realm. */
export function isPlainObject(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function received(value: unknown): string {
  const keys = isPlainObject(value) ? Object.keys(value).slice(0, 8) : [];
  if (keys.length > 0) return `Received an object with ${keys.join(', ')}`;
  const limits = { depth: -1, maxStringLength: 80, maxArrayLength: 8, customInspect: false };
  return `Received ${inspect(value, limits)}`;
}

export function invalidType(name: string, expected: string, value: unknown): TypeError {
  let message = `${subject(name)} must be ${expected}. ${received(value)}`;
  if (typeof value === 'function' && !name.includes('.')) message += `. ${NO_CALLBACKS}`;
  return coded(new TypeError(message), 'ERR_INVALID_ARG_TYPE');
}

/** `problem` continues the sentence, as in "must not be empty". */
export function invalidValue(name: string, problem: string, value: unknown): TypeError {
  const message = `${subject(name)} ${problem}. ${received(value)}`;
  return coded(new TypeError(message), 'ERR_INVALID_ARG_VALUE');
}

export function surplusCallback(): TypeError {
  return coded(new TypeError(NO_CALLBACKS), 'ERR_INVALID_ARG_TYPE');
}

export function outOfRange(name: string, range: string, value: unknown): RangeError {
  const message = `The value of "${name}" is out of range. It must be ${range}. ${received(value)}`;
  return coded(new RangeError(message), 'ERR_OUT_OF_RANGE');
}

export function closed(message: string): Error {
  return coded(new Error(message), 'ERR_DIR_CLOSED');
}

export function busy(): Error {
  const message = 'Cannot read or move a directory handle while an asynchronous read is pending';
  return coded(new Error(message), 'ERR_DIR_CONCURRENT_OPERATION');
}

export function invalidReturn(expected: string, name: string, value: unknown): TypeError {
  const message = `The "${name}" function must return ${expected}. ${received(value)}`;
  return coded(new TypeError(message), 'ERR_INVALID_RETURN_VALUE');
}

export function aborted(signal: AbortSignal): Error {
  const error = new Error('The operation was aborted', { cause: signal.reason });
  return Object.assign(coded(error, 'ABORT_ERR'), { name: 'AbortError' });
}

export function tooLarge(size: number): RangeError {
  return coded(
    new RangeError(`File size (${size}) is greater than 2 GiB`),
    'ERR_FS_FILE_TOO_LARGE',
  );
}

export function unsupported(message: string): Error {
  return coded(new Error(message), 'ERR_FEATURE_UNAVAILABLE_ON_PLATFORM');
}
