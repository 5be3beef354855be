// Reading a whole file: openAt, then node:fs on the fd, then close.
import { fstat, read, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import type { Target } from '../addon/call';
import { checkFlags } from '../arguments/flags';
import { tooLarge } from '../checks/misuse';
import { checkOptions } from '../checks/options';
import { checkEncoding, checkSignal, INT32_MAX, throwIfAborted } from '../checks/values';
import { onFd, type Steps, withFile } from './steps';

export interface ReadFileOptions {
  /** Return a string in this encoding. Default: a Buffer. */
  encoding?: BufferEncoding | null | undefined;
  /** As for `openAt`. Default `'r'`. */
  flag?: string | number | undefined;
  /** Aborting throws an `AbortError`. A synchronous call looks at it once, before it starts. */
  signal?: AbortSignal | undefined;
}

const LEAST_GROWTH = 2 ** 16;
const LARGEST_READ = 2 ** 20;

// Given an fd, the fs.readFile of Node 20 turns an error or an abort into a short result.
async function readToEnd(fd: number, signal: AbortSignal | undefined): Promise<Buffer> {
  const { size } = await promisify(fstat)(fd);
  if (size > INT32_MAX) throw tooLarge(size);
  // With a byte to spare, the read that finds the end needs no more room.
  let buffer = Buffer.alloc(size + 1);
  for (let filled = 0; ; ) {
    throwIfAborted(signal);
    if (filled > INT32_MAX) throw tooLarge(filled);
    if (filled === buffer.length)
      buffer = Buffer.concat([buffer], Math.ceil(1.5 * filled) + LEAST_GROWTH);
    const room = Math.min(buffer.length - filled, LARGEST_READ);
    const { bytesRead } = await promisify(read)(fd, buffer, filled, room, null);
    if (bytesRead === 0) return buffer.subarray(0, filled);
    filled += bytesRead;
  }
}

export function* readFile(target: Target, given: unknown): Steps<Buffer | string> {
  const options = checkOptions(given, ['encoding', 'flag', 'signal']);
  const encoding = options.encoding === 'buffer' ? undefined : checkEncoding(options.encoding);
  const signal = checkSignal(options.signal);
  throwIfAborted(signal);
  const bytes = yield* withFile(target, checkFlags(options.flag ?? 'r'), 0o666, (fd) =>
    onFd(
      target.path,
      () => readFileSync(fd),
      () => readToEnd(fd, signal),
    ),
  );
  return encoding ? bytes.toString(encoding) : bytes;
}
