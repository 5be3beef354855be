// Reading a whole file.
import { StringDecoder } from 'node:string_decoder';
import { abortable } from '../addon/abort';
import { asIs, callAt, continueLater, runLater, type Target } from '../addon/call';
import { orThrow } from '../addon/errors';
import { native, type Piece, type StopFlag } from '../addon/native';
import { isSliceSpent, nextSlice } from '../addon/turns';
import { checkFlags } from '../arguments/flags';
import { tooLarge } from '../checks/misuse';
import { checkOptions } from '../checks/options';
import { checkEncoding, checkLiveSignal, INT32_MAX } from '../checks/values';

export interface ReadFileOptions {
  /** Return a string in this encoding. Default: a Buffer. */
  encoding?: BufferEncoding | null | undefined;
  /** As for `openAt`. Default `'r'`. */
  flag?: string | number | undefined;
  /** Aborting throws an `AbortError`. A synchronous call checks it once, before it starts. */
  signal?: AbortSignal | undefined;
}

const READ_OPTIONS = ['encoding', 'flag', 'signal'] as const;

function checkReading(given: unknown) {
  const options = checkOptions(given, READ_OPTIONS);
  const encoding = options.encoding === 'buffer' ? undefined : checkEncoding(options.encoding);
  return {
    encoding,
    flags: checkFlags(options.flag ?? 'r'),
    signal: checkLiveSignal(options.signal),
  };
}

export function readNow({ base, raw, path, basePath }: Target, given: unknown): Buffer | string {
  const { encoding, flags } = checkReading(given);
  const read = native.readWhole(base, raw, flags, Buffer.allocUnsafeSlow);
  const bytes = orThrow(read, { syscall: 'open', path, base, basePath });
  if (typeof bytes === 'number') throw tooLarge(bytes);
  return encoding ? bytes.toString(encoding) : bytes;
}

export function readLater(target: Target, given: unknown): Promise<Buffer | string> {
  const { encoding, flags, signal } = checkReading(given);
  const finish = (first: Buffer | Piece) => {
    if (ArrayBuffer.isView(first)) return encoding ? first.toString(encoding) : first;
    return encoding ? readText(target, first, encoding) : readBytes(target, first);
  };
  const read = (stop?: StopFlag) =>
    runLater(callAt(target, 'open', native.readFirst, [flags, stop], finish));
  return (signal ? abortable(signal, read, asIs) : read()) as Promise<Buffer | string>;
}

/** Calls `use` for each piece, while the next is being read. Returns the number of bytes. */
async function eachPiece(target: Target, first: Piece, use: (piece: Piece, at: number) => void) {
  let [piece, at]: [Piece | undefined, number] = [first, 0];
  while (piece) {
    const next: Promise<Piece> | undefined =
      piece.rest && continueLater(target, native.readNext, piece.rest);
    try {
      const size = Math.max(piece.fileSize, at + piece.length);
      if (size > INT32_MAX) throw tooLarge(size);
      use(piece, at);
    } catch (error) {
      // The next read is already under way. Wait for it, and then close the file.
      await next
        ?.then(({ rest }) => rest && continueLater(target, native.abandonRead, rest))
        .catch(() => {});
      throw error;
    }
    at += piece.length;
    piece = await next;
  }
  return at;
}

function bytesOf({ bytes, length }: Piece, into: Buffer = Buffer.allocUnsafeSlow(length)): Buffer {
  native.movePiece(bytes, into);
  return into.subarray(0, length);
}

async function readText(target: Target, first: Piece, encoding: BufferEncoding): Promise<string> {
  const decoder = new StringDecoder(encoding);
  let text = '';
  await eachPiece(target, first, (piece) => (text += decoder.write(bytesOf(piece))));
  return text + decoder.end();
}

async function readBytes(target: Target, first: Piece): Promise<Buffer> {
  let expected = Buffer.alloc(0);
  const parts: Buffer[] = [];
  const size = await eachPiece(target, first, (piece, at) => {
    if (at === 0) expected = Buffer.allocUnsafeSlow(piece.fileSize);
    const fits = at + piece.length <= expected.length;
    parts.push(bytesOf(piece, fits ? expected.subarray(at) : undefined));
  });
  if (size === expected.length) return expected;

  // The file's size changed during the read, or fstat reported none, so the pieces must be joined.
  const whole = Buffer.allocUnsafeSlow(size);
  let at = 0;
  for (const part of parts) {
    at += part.copy(whole, at);
    if (isSliceSpent()) await nextSlice();
  }
  return whole;
}
