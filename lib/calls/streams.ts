// Node's own fs.ReadStream and fs.WriteStream, on an fd that the addon opens and closes.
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
import { promisify } from 'node:util';
import { asIs, callAt, runLater, type Target } from '../addon/call';
import { AT_FDCWD } from '../addon/constants';
import { native, type RawPath } from '../addon/native';
import { checkFlags } from '../arguments/flags';
import { isPath, rawPath } from '../arguments/paths';
import { aborted, unsupported } from '../checks/misuse';
import { checkOptions } from '../checks/options';
import { checkBoolean, checkMode, checkSignal } from '../checks/values';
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

const SHARED_OPTIONS = [
  'flags',
  'encoding',
  'mode',
  'autoClose',
  'emitClose',
  'start',
  'highWaterMark',
  'signal',
] as const;

type Done = (error: Error | null) => void;

/** Node requires this function among a stream's `fs` calls, but does not get to call it. */
function open(): never {
  throw new Error('Only the addon opens the file');
}

/** The value of `stream.path`: a path to the target from the working directory, if one is known. */
function pathFromCwd({ base, path, basePath, owner }: Target): RawPath | undefined {
  if (base !== AT_FDCWD && !isPath(owner)) return undefined;
  const from = path.startsWith('/') ? undefined : basePath;
  if (from === '' || path === '') return undefined;
  return rawPath(from === undefined ? path : `${from.replace(/\/$/, '')}/${path}`);
}

function stream<S extends ReadStream | WriteStream>(
  create: (path: string, options: object) => S,
  target: Target,
  given: unknown,
  defaultFlags: string,
  extra: 'end' | 'flush',
): S {
  const known = [...SHARED_OPTIONS, extra];
  const checked = checkOptions(given, known);
  // The options are copied key by key, because a spread would leave out inherited properties.
  const { flush, ...options } = Object.fromEntries(known.map((key) => [key, checked[key]]));
  const syncs = checkBoolean(flush ?? undefined, 'options.flush', false);
  const flags = checkFlags(options.flags ?? defaultFlags);
  const mode = checkMode(options.mode ?? 0o666, 'options.mode');
  // Without autoClose the fd is the caller's, and may outlive a worker.
  const keepsOpen = options.autoClose !== undefined && !options.autoClose;
  const operation = keepsOpen ? native.open : native.openForStream;
  const call = callAt(target, 'open', operation, [flags, mode], asIs);
  const signal = checkSignal(options.signal);
  if (process.versions.deno)
    throw unsupported("Deno's node:fs cannot use an fd that an addon opened");

  // `flush` is implemented here, because Node's streams have it only from version 20.10.
  const close = (fd: number, done: Done) => {
    const synced = syncs ? promisify(fsync)(fd) : Promise.resolve();
    synced.finally(() => runLater(files.close(fd))).then(() => done(null), done);
  };
  const made = create(target.path, { ...options, fs: { open, close, read, write, writev } });
  // The open starts now. The stream asks for its fd only on the next tick, and by then the caller may
  // have closed the base. If the signal is already aborted, nothing is opened, because such a
  // stream would never close the fd.
  const opening = signal?.aborted ? Promise.reject(aborted(signal)) : runLater(call);
  // The stream reports a failure itself. This only prevents an unhandled rejection.
  opening.catch(() => {});
  // This takes the place of Node's own step of opening. That would call the stream's `open` method
  // if a library has replaced it, as graceful-fs does, and the file would then be opened by its path.
  const _construct = (done: Done) => {
    const adopt = (fd: number) => {
      Object.assign(made, { fd });
      done(null);
      made.emit('open', fd);
      made.emit('ready');
    };
    opening.then(adopt, done);
  };
  return Object.assign(made, { path: pathFromCwd(target), _construct });
}

export function readStream(target: Target, given: unknown): ReadStream {
  return stream(createReadStream, target, given, 'r', 'end');
}

export function writeStream(target: Target, given: unknown): WriteStream {
  return stream(createWriteStream, target, given, 'w', 'flush');
}
