// Writing a whole file, in place or atomically.
import type { IncomingMessage } from 'node:http';
import { abortable } from '../addon/abort';
import { asIs, callAt, continueLater, runLater, runNow, type Target } from '../addon/call';
import {
  native,
  type RawPiece,
  type RawWriting,
  type StopFlag,
  type WriteHandle,
} from '../addon/native';
import { bytesOf, checkData, isChunks, isData, piecesOf, throwIfFailed } from '../arguments/data';
import { checkFlags } from '../arguments/flags';
import { invalidValue } from '../checks/misuse';
import { checkOptions, type Options } from '../checks/options';
import {
  checkBoolean,
  checkEncoding,
  checkLiveSignal,
  checkMode,
  throwIfAborted,
} from '../checks/values';

export interface WriteFileOptions {
  /** The encoding in which a string is written. Default `'utf8'`. */
  encoding?: BufferEncoding | null | undefined;
  /** As for `openAt`. Default `'w'`. With `atomic`, only `'w'` and `'wx'`. */
  flag?: string | number | undefined;
  /**
   * The mode of a new file, before the umask. Default `0o666`. With `atomic`, the default is the
   * mode of the file that is replaced.
   */
  mode?: number | string | null | undefined;
  /**
   * Write a new file in the same directory, sync it and rename it into place, so that a reader sees
   * the old content or the new. A link at the last name is replaced. Default `false`.
   */
  atomic?: boolean | undefined;
  /**
   * With `false`, an atomic write makes no sync. Readers still see the old content or the new, but
   * a power cut may lose both. Only for use with `atomic`. Default `true`.
   */
  durable?: boolean | undefined;
  /** Sync the file before closing it, as a durable atomic write always does. Default `false`. */
  flush?: boolean | undefined;
  /** Aborting throws an `AbortError`. A synchronous call checks it once, before it starts. */
  signal?: AbortSignal | undefined;
}

const WRITE_OPTIONS = ['encoding', 'flag', 'mode', 'atomic', 'durable', 'flush', 'signal'] as const;
const ATOMIC_FLAGS = ['w', 'wx'].map(checkFlags);
const NOTHING = new Uint8Array();

/** Whether the file is to be synced: `flush` decides for a write in place, `durable` for an atomic one. */
function wantsSync(options: Options<'flush' | 'durable'>, atomic: boolean): boolean {
  const flush = checkBoolean(options.flush ?? undefined, 'options.flush', false);
  const durable = checkBoolean(options.durable, 'options.durable', true);
  if (!atomic && options.durable !== undefined) {
    throw invalidValue(
      'options.durable',
      'needs atomic; to sync a write in place, use flush',
      durable,
    );
  }
  if (flush && !durable)
    throw invalidValue('options.durable', 'must not be false with flush', durable);
  return atomic ? durable : flush;
}

function checkWriting(given: unknown) {
  const options = checkOptions(given, WRITE_OPTIONS);
  const encoding = checkEncoding(options.encoding) ?? 'utf8';
  const flags = checkFlags(options.flag ?? 'w');
  const mode = options.mode ?? undefined;
  const atomic = checkBoolean(options.atomic, 'options.atomic', false);
  if (atomic && !ATOMIC_FLAGS.includes(flags)) {
    throw invalidValue('options.flag', "must be 'w' or 'wx' with atomic", options.flag);
  }
  const raw: RawWriting = [
    flags,
    mode === undefined ? mode : checkMode(mode, 'options.mode'),
    atomic,
    wantsSync(options, atomic),
  ];
  return { encoding, raw, signal: checkLiveSignal(options.signal) };
}

function begin(target: Target, raw: RawWriting, stop: StopFlag | undefined, piece: RawPiece) {
  return callAt(target, 'open', native.writeFirst, [...raw, stop, ...piece], asIs);
}

export function writeNow(target: Target, data: unknown, given: unknown): void {
  const checked = checkData(data);
  const { encoding, raw } = checkWriting(given);
  runNow(begin(target, raw, undefined, [bytesOf(checked, encoding), true]));
}

export function writeLater(target: Target, data: unknown, given: unknown): Promise<void> {
  const source = isChunks(data) ? data : checkData(data);
  const { encoding, raw, signal } = checkWriting(given);
  let file: WriteHandle | undefined;
  let sending: Promise<WriteHandle | undefined> | undefined;
  let sourceBeingRead: Partial<IncomingMessage> | undefined;

  const write = async (stop: StopFlag | undefined) => {
    const send = async (piece: RawPiece) => {
      throwIfAborted(signal);
      sending = file
        ? continueLater(target, native.writeNext, file, ...piece)
        : runLater(begin(target, raw, stop, piece));
      file = await sending;
    };
    if (isData(source)) {
      for (const piece of piecesOf(source, encoding)) await send(piece);
      return;
    }
    // An empty first piece opens the file. If that fails, the source is left unread.
    await send([NOTHING, false]);
    throwIfAborted(signal);
    throwIfFailed(source);
    sourceBeingRead = source as Partial<IncomingMessage>;
    for await (const chunk of source) {
      for (const [bytes] of piecesOf(checkData(chunk), encoding)) await send([bytes, false]);
    }
    await send([NOTHING, true]);
  };

  // The cleanup destroys the source, because after an abort the loop above may be waiting for a
  // chunk that never comes. Then it discards the unfinished file.
  return abortable(signal, write, () => {
    // An HTTP server's request, which has a `method`, is not destroyed. That would close the
    // connection, and the server could no longer send its response.
    if (!sourceBeingRead?.method) sourceBeingRead?.destroy?.();
    return sending?.then((open) => open && continueLater(target, native.abandonWrite, open));
  });
}
