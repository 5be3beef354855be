// The calls that list a directory whole, and the two ways to run them.
import { abortable } from '../addon/abort';
import { toBytes } from '../addon/bytes';
import { callAt, runLater, type Target } from '../addon/call';
import { orThrow } from '../addon/errors';
import {
  type CursorHandle,
  type ListFlags,
  native,
  type RawOrder,
  type StopFlag,
} from '../addon/native';
import { isSliceSpent, nextSlice } from '../addon/turns';
import {
  type Encoding,
  type EncodingOptions,
  listFlags,
  order,
  type Spelling,
  wantsBuffers,
} from '../arguments/options';
import { checkOptions, type Options } from '../checks/options';
import { checkLiveSignal, throwIfAborted } from '../checks/values';
import { joinColumns, readColumns } from '../entries/columns';
import { type AnyDirent, joined, readDirents } from '../entries/window';

export interface ListOptions<E extends Spelling = Encoding> extends EncodingOptions<E> {
  /** Include `.` and `..`. Default `false`. */
  dots?: boolean | undefined;
  /**
   * `'name'` is by bytes, the order of `fs.readdirSync`; `'locale'` is the order of `ls` under the
   * same `LC_ALL`, `LC_COLLATE` and `LANG`. Default: the file system's order.
   */
  sort?: 'name' | 'inode' | 'locale' | undefined;
  /** Fill `entry.stat`, without following links. Default `false`. */
  stat?: boolean | undefined;
  /** Find the type of `DT_UNKNOWN` entries with `fstatat`. Default `true`. */
  resolveUnknown?: boolean | undefined;
  /** Changes nothing; accepted so that calls to `fs.readdirSync` carry over. */
  withFileTypes?: true | undefined;
  /** Changes nothing. To list a whole tree, use `walk`. */
  recursive?: false | undefined;
  /** Aborting throws an `AbortError`. A synchronous listing checks it once, before it starts. */
  signal?: AbortSignal | undefined;
}

export type ColumnOptions = Pick<ListOptions, 'dots' | 'sort' | 'signal'>;

const COLUMN_OPTIONS = ['dots', 'sort', 'signal'] as const;
const LIST_OPTIONS = [...COLUMN_OPTIONS, 'stat', 'resolveUnknown', 'encoding'] as const;

/** A listing whose arguments have been validated. Its entries arrive one window at a time. */
export interface Listing<Part, T> {
  readonly target: Target;
  readonly flags: ListFlags;
  readonly order: RawOrder;
  readonly signal: AbortSignal | undefined;
  /** Decodes the batch that is now in the window. */
  read(names: string): Part;
  /** Combines the decoded batches into the call's result. */
  join(parts: Part[]): T;
}

function listing<Part, T>(
  target: Target,
  options: Options<(typeof LIST_OPTIONS)[number]>,
  read: (names: string) => Part,
  join: (parts: Part[]) => T,
): Listing<Part, T> {
  const signal = checkLiveSignal(options.signal);
  return { target, flags: listFlags(options), order: order(options), signal, read, join };
}

export function entries<Entry extends AnyDirent>(target: Target, given: unknown) {
  const options = checkOptions(given, LIST_OPTIONS);
  const parent = wantsBuffers(options) ? toBytes(target.path) : target.path;
  return listing(
    target,
    options,
    (names) => readDirents(names, parent, target.basePath) as Entry[],
    joined,
  );
}

export function columns(target: Target, given: unknown) {
  return listing(target, checkOptions(given, COLUMN_OPTIONS), readColumns, joinColumns);
}

/** Puts each of the cursor's batches in the window in turn, and yields its joined names. */
function* windows(cursor: CursorHandle, { path, basePath }: Target): Generator<string, void> {
  try {
    for (;;) {
      const names = orThrow(native.advance(cursor), { syscall: 'readdir', path, basePath });
      if (names === undefined) return;
      yield names;
    }
  } finally {
    native.release(cursor);
  }
}

export function listNow<Part, T>({ target, flags, order, read, join }: Listing<Part, T>): T {
  const { base, raw, path, basePath } = target;
  const batch = orThrow(native.list.now(base, raw, flags, order), {
    syscall: 'opendir',
    path,
    base,
    basePath,
  });
  if (typeof batch === 'string') return join([read(batch)]);
  const parts = [];
  for (const names of windows(batch, target)) parts.push(read(names));
  return join(parts);
}

async function readLater<Part, T>(listing: Listing<Part, T>, stop?: StopFlag): Promise<T> {
  const { target, flags, order, signal, read, join } = listing;
  const readInSlices = async (cursor: CursorHandle) => {
    const parts = [];
    for (const names of windows(cursor, target)) {
      throwIfAborted(signal);
      parts.push(read(names));
      if (isSliceSpent()) await nextSlice();
    }
    return parts;
  };
  const parts = await runLater(
    callAt(target, 'opendir', native.list, [flags, order, stop], (batch) =>
      typeof batch === 'string' ? [read(batch)] : readInSlices(batch),
    ),
  );
  return join(parts);
}

export function listLater<Part, T>(listing: Listing<Part, T>): Promise<T> {
  const { signal } = listing;
  return signal ? abortable(signal, (stop) => readLater(listing, stop)) : readLater(listing);
}
