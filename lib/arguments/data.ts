// What is given to writeFileAt, and the pieces in which the addon takes it.
import type { EventEmitter } from 'node:events';
import type { RawPiece } from '../addon/native';
import { invalidType, invalidValue } from '../checks/misuse';

export type FileData = string | NodeJS.ArrayBufferView;

/** What `/promises` can write besides: a stream, or any other series of chunks. */
export type FileChunks = Iterable<FileData> | AsyncIterable<FileData>;

const PIECE = 2 ** 20;

export function isData(data: unknown): data is FileData {
  return typeof data === 'string' || ArrayBuffer.isView(data);
}

export function isSeries(data: unknown): data is FileChunks {
  return !isData(data) && (Symbol.iterator in Object(data) || Symbol.asyncIterator in Object(data));
}

export function checkData(data: unknown): FileData {
  if (isData(data)) return data;
  throw invalidType('data', 'a string, Buffer, TypedArray or DataView', data);
}

export function bytesOf(data: FileData, encoding: BufferEncoding): Uint8Array {
  if (typeof data === 'string') return Buffer.from(data, encoding);
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

/** There is always one, and each must be used before the event loop turns. */
export function* piecesOf(data: FileData, encoding: BufferEncoding): Generator<RawPiece, void> {
  // In hex and base64, a character means nothing without its neighbours.
  const whole =
    typeof data === 'string' && !/hex|base/i.test(encoding) ? data : bytesOf(data, encoding);
  const { length } = whole;
  for (let at = 0, end = 0; at === 0 || at < length; at = end) {
    if (whole.length < length)
      throw invalidValue('data', 'must not shrink while it is written', data);
    end = at + PIECE;
    if (typeof whole !== 'string') {
      yield [whole.subarray(at, end), end >= length];
    } else {
      if ((whole.codePointAt(end - 1) ?? 0) > 0xffff) end++;
      yield [Buffer.from(whole.slice(at, end), encoding), end >= length];
    }
  }
}

const failures = new WeakMap<object, unknown>();

function noteFailure(this: object, error: unknown): void {
  failures.set(this, error);
}

/** Keeps a stream's `error` event from ending the process, though nobody is reading it yet. */
export function watchForFailure(data: unknown): void {
  const stream = data as Partial<EventEmitter> | null | undefined;
  if (typeof stream?.on !== 'function') return;
  stream.removeListener?.('error', noteFailure);
  stream.on('error', noteFailure);
}

export function throwIfFailed(source: object): void {
  if (failures.has(source)) throw failures.get(source);
}
