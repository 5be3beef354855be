// Writing a whole file, in place or atomically.
import {
  fchmod,
  fchmodSync,
  fsync,
  fsyncSync,
  writeFileSync,
  writeFile as writeToFd,
} from 'node:fs';
import { constants } from 'node:os';
import { promisify } from 'node:util';
import { asIs, callAt, type Target } from '../addon/call';
import { systemError } from '../addon/errors';
import { native } from '../addon/native';
import { checkFlags } from '../arguments/flags';
import { rawPath } from '../arguments/paths';
import { invalidType, invalidValue } from '../checks/misuse';
import { checkOptions } from '../checks/options';
import {
  checkBoolean,
  checkEncoding,
  checkMode,
  checkSignal,
  throwIfAborted,
} from '../checks/values';
import type { Stats } from '../entries/stats';
import * as files from './files';
import { onFd, run, type Steps, withFile } from './steps';

export interface WriteFileOptions {
  /** Of a string that is written. Default `'utf8'`. */
  encoding?: BufferEncoding | null | undefined;
  /** As for `openAt`. Default `'w'`. With `atomic`, only `'w'` and `'wx'`. */
  flag?: string | number | undefined;
  /** Of a new file, before the umask. Default `0o666`; with `atomic`, that of the file replaced. */
  mode?: number | string | undefined;
  /**
   * Write a new file in the same directory, sync it and rename it into place, so that a reader sees
   * the old content or the new. A link at the last name is replaced. Default `false`.
   */
  atomic?: boolean | undefined;
  /** Aborting throws an `AbortError`. A synchronous call looks at it once, before it starts. */
  signal?: AbortSignal | undefined;
}

export type FileData = string | NodeJS.ArrayBufferView;

/** What `/promises` can write besides: a stream, or any other series of chunks. */
export type FileChunks = Iterable<FileData> | AsyncIterable<FileData>;

interface Writing {
  readonly flags: number;
  readonly mode: number | undefined;
  readonly signal: AbortSignal | undefined;
  write(fd: number): Steps<void>;
}

const REPLACE = checkFlags('w');
const CREATE = checkFlags('wx');

function isData(data: unknown): data is FileData {
  return typeof data === 'string' || ArrayBuffer.isView(data);
}

function checkChunks(data: unknown, mayBeSeries: boolean): FileChunks {
  if (isData(data)) return [data];
  const isSeries = Symbol.iterator in Object(data) || Symbol.asyncIterator in Object(data);
  if (isSeries && mayBeSeries) return data as FileChunks;
  throw invalidType('data', 'a string, Buffer, TypedArray or DataView', data);
}

export function* writeFile(
  target: Target,
  data: unknown,
  given: unknown,
  mayBeSeries: boolean,
): Steps<void> {
  const chunks = checkChunks(data, mayBeSeries);
  const options = checkOptions(given, ['encoding', 'flag', 'mode', 'atomic', 'signal']);
  const encoding = checkEncoding(options.encoding) ?? 'utf8';
  const flags = checkFlags(options.flag ?? REPLACE);
  const mode = options.mode === undefined ? undefined : checkMode(options.mode, 'options.mode');
  const atomic = checkBoolean(options.atomic, 'options.atomic', false);
  if (atomic && flags !== REPLACE && flags !== CREATE) {
    throw invalidValue('options.flag', "must be 'w' or 'wx' with atomic", options.flag);
  }
  const signal = checkSignal(options.signal);
  throwIfAborted(signal);

  const write = (fd: number) => {
    const now = () => writeFileSync(fd, data as FileData, encoding);
    const later = async () => {
      for await (const chunk of chunks) await promisify(writeToFd)(fd, chunk, { encoding, signal });
    };
    return onFd(target.path, now, later);
  };
  if (atomic) yield* writeAtomically(target, { flags, mode, signal, write });
  else yield* withFile(target, flags, mode ?? 0o666, write);
}

/** Set-id bits are dropped unless the new file has the old one's owner, as chown would drop them. */
function modeToKeep(old: Stats): number {
  const isOurs = old.uid === process.geteuid?.() && old.gid === process.getegid?.();
  return old.mode & (isOurs ? 0o7777 : 0o1777);
}

function* writeAtomically(target: Target, writing: Writing): Steps<void> {
  const { path } = target;
  const cut = path.lastIndexOf('/') + 1;
  const name = path.slice(cut);
  // No file can have such a name, and opening it gives the right reason.
  if (/^\.{0,2}$/.test(name)) return yield* withFile(target, REPLACE, 0, writing.write);

  // The directory is held, so that nothing is left behind if it is moved meanwhile.
  const parent = { ...target, raw: rawPath(path.slice(0, cut) || '.') };
  yield* withFile(parent, native.constants.SEARCH_DIRECTORY, 0, (base) =>
    replace({ base, raw: rawPath(name), path, owner: undefined }, writing),
  );
}

/** `file` is a bare name. */
function* replace(file: Target, { flags, mode, signal, write }: Writing): Steps<void> {
  const { base, raw, path } = file;
  const old = yield* run(files.stat(file, { throwIfNoEntry: false }, false));
  if (old && flags === CREATE) throw refusal('EEXIST', path);
  if (old?.isDirectory()) throw refusal('EISDIR', path);
  // A file in place of /dev/null would break the system.
  if (old?.isCharacterDevice() || old?.isBlockDevice()) throw refusal('ENOTSUP', path);
  const kept = mode === undefined && old?.isFile() ? modeToKeep(old) : undefined;

  const draft = { ...file, raw: `.${crypto.randomUUID()}.tmp` };
  let hasDraft = false;
  try {
    yield* withFile(draft, CREATE, kept === undefined ? (mode ?? 0o666) : 0o600, function* (fd) {
      hasDraft = true;
      yield* write(fd);
      if (kept !== undefined) {
        yield* onFd(
          path,
          () => fchmodSync(fd, kept),
          () => promisify(fchmod)(fd, kept),
        );
      }
      yield* onFd(
        path,
        () => fsyncSync(fd),
        () => promisify(fsync)(fd),
      );
    });
    throwIfAborted(signal);
    // A link fails if the name is taken, also on file systems that have no such rename.
    if (flags === CREATE) return yield* run(callAt(draft, 'link', native.link, [base, raw], asIs));
    yield* run(callAt(draft, 'rename', native.rename, [base, raw, false, false], asIs));
    hasDraft = false;
  } finally {
    if (hasDraft) yield* run(callAt(draft, 'unlink', native.removeFile, [true], asIs));
  }
}

function refusal(code: 'EEXIST' | 'EISDIR' | 'ENOTSUP', path: string): Error {
  return systemError({ errno: constants.errno[code], call: 0, base: 0 }, { syscall: 'open', path });
}
