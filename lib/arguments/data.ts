// The `data` argument of writeFileAt, and splitting it into the pieces that the addon takes.
import type { EventEmitter } from 'node:events';
import type { RawPiece } from '../addon/native';
import { invalidType, invalidValue } from '../checks/misuse';

export type FileData = string | NodeJS.ArrayBufferView;

/** What `/promises` can also write: a stream, or any other iterable of chunks. */
export type FileChunks = Iterable<FileData> | AsyncIterable<FileData>;

/** The length of one piece: bytes of a buffer, or UTF-16 code units of a string. */
const PIECE_LENGTH = 2 ** 20;

export function isData(data: unknown): data is FileData {
  return typeof data === 'string' || ArrayBuffer.isView(data);
}

export function isChunks(data: unknown): data is FileChunks {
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

/**
 * Splits `data` into pieces. There is always at least one, even for empty data. A piece may be a
 * view of the caller's memory, so it must be used before the event loop turns.
 */
export function* piecesOf(data: FileData, encoding: BufferEncoding): Generator<RawPiece, void> {
  // A hex or base64 string cannot be cut at an arbitrary character, so it is decoded whole.
  const whole =
    typeof data === 'string' && !/hex|base/i.test(encoding) ? data : bytesOf(data, encoding);
  const { length } = whole;
  for (let at = 0, end = 0; at === 0 || at < length; at = end) {
    if (whole.length < length)
      throw invalidValue('data', 'must not shrink while it is written', data);
    end = at + PIECE_LENGTH;
    if (typeof whole !== 'string') {
      yield [whole.subarray(at, end), end >= length];
    } else {
      // Do not cut a surrogate pair in two.
      if ((whole.codePointAt(end - 1) ?? 0) > 0xffff) end++;
      yield [Buffer.from(whole.slice(at, end), encoding), end >= length];
    }
  }
}

const failures = new WeakMap<object, unknown>();

function noteFailure(this: object, error: unknown): void {
  failures.set(this, error);
}

/**
 * Records a stream's `error` event for `throwIfFailed`. Without a listener, an error that comes
 * before the stream is read would end the process.
 */
export function watchForFailure(data: unknown): void {
  const stream = data as Partial<EventEmitter> | null | undefined;
  if (typeof stream?.on !== 'function') return;
  stream.removeListener?.('error', noteFailure);
  stream.on('error', noteFailure);
}

export function throwIfFailed(source: object): void {
  if (failures.has(source)) throw failures.get(source);
}
