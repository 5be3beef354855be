// The streams of node:fs, on an fd that the addon opens and closes.
import {
  createReadStream,
  createWriteStream,
  fsync,
  type ReadStream,
  read,
  type WriteStream,
  write,
  writev,
} from 'node:fs';
import { runLater, type Target } from '../addon/call';
import { checkFlags } from '../arguments/flags';
import { aborted } from '../checks/misuse';
import { checkOptions, type Options } from '../checks/options';
import { checkMode, checkSignal } from '../checks/values';
import * as files from './files';

/** As for the streams of `node:fs`. */
interface StreamOptions {
  flags?: string | number | undefined;
  encoding?: BufferEncoding | undefined;
  mode?: number | string | undefined;
  /** With `false`, release `stream.fd` with this package's `close`. Default `true`. */
  autoClose?: boolean | undefined;
  emitClose?: boolean | undefined;
  start?: number | undefined;
  highWaterMark?: number | undefined;
  signal?: AbortSignal | undefined;
}

export interface ReadStreamOptions extends StreamOptions {
  /** The last byte to read. */
  end?: number | undefined;
}

export interface WriteStreamOptions extends StreamOptions {
  /** Sync the file before closing it. Default `false`. */
  flush?: boolean | undefined;
}

const SHARED = [
  'flags',
  'encoding',
  'mode',
  'autoClose',
  'emitClose',
  'start',
  'highWaterMark',
  'signal',
] as const;

type Done = (error: Error | null, fd?: number) => void;

function stream<S>(
  create: (path: string, options: object) => S,
  target: Target,
  options: Options<(typeof SHARED)[number]>,
  defaultFlags: string,
): S {
  const flags = checkFlags(options.flags ?? defaultFlags);
  const call = files.openForFs(target, flags, checkMode(options.mode ?? 0o666, 'options.mode'));
  const signal = checkSignal(options.signal);
  const open = (_path: unknown, _flags: unknown, _mode: unknown, done: Done) => {
    opening.then((fd) => done(null, fd), done);
  };
  const close = (fd: number, done: Done) => {
    runLater(files.close(fd)).then(() => done(null), done);
  };
  const made = create(target.path, { ...options, fs: { open, close, read, write, writev, fsync } });
  // The stream asks only on the next tick, and by then the caller may have closed a Dir.
  // One that was aborted from the start would never close the fd.
  const opening = signal?.aborted ? Promise.reject(aborted(signal)) : runLater(call);
  opening.catch(() => {});
  return made;
}

export function readStream(target: Target, given: unknown): ReadStream {
  return stream(createReadStream, target, checkOptions(given, [...SHARED, 'end']), 'r');
}

export function writeStream(target: Target, given: unknown): WriteStream {
  return stream(createWriteStream, target, checkOptions(given, [...SHARED, 'flush']), 'w');
}
