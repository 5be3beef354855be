// The calls that list a directory whole, and the two ways to run them.
import { toBytes } from '../bytes';
import { callAt, runLater } from '../call';
import { checkSignal } from '../checks';
import { joinColumns, readColumns } from '../columns';
import type { Dirent } from '../dirent';
import { orThrow } from '../errors';
import { aborted } from '../misuse';
import { type CursorHandle, type ListFlags, native, type RawOrder, type StopFlag } from '../native';
import { checkOptions, listFlags, type Options, order, wantsBuffers } from '../options';
import type { Target } from '../target';
import { Slices } from '../turns';
import { joined, readDirents } from '../window';

const COLUMN_OPTIONS = ['dots', 'sort', 'signal'] as const;
const LIST_OPTIONS = [...COLUMN_OPTIONS, 'stat', 'resolveUnknown', 'encoding'] as const;

/** A checked listing, which comes to JavaScript one window at a time. */
export interface Listing<Part, T> {
  readonly target: Target;
  readonly flags: ListFlags;
  readonly order: RawOrder;
  readonly signal: AbortSignal | undefined;
  read(names: string): Part;
  join(parts: Part[]): T;
}

function listing<Part, T>(
  target: Target,
  options: Options<(typeof LIST_OPTIONS)[number]>,
  read: (names: string) => Part,
  join: (parts: Part[]) => T,
): Listing<Part, T> {
  const signal = checkSignal(options.signal);
  const checked = { target, flags: listFlags(options), order: order(options), signal, read, join };
  if (signal?.aborted) throw aborted(signal);
  return checked;
}

export function entries<Name extends string | Buffer>(target: Target, given: unknown) {
  const options = checkOptions(given, LIST_OPTIONS);
  const parent = wantsBuffers(options) ? toBytes(target.path) : target.path;
  return listing(target, options, (names) => readDirents(names, parent) as Dirent<Name>[], joined);
}

export function columns(target: Target, given: unknown) {
  return listing(target, checkOptions(given, COLUMN_OPTIONS), readColumns, joinColumns);
}

/** Fills the window with each part in turn, and yields its names. */
function* windows(cursor: CursorHandle, path: string): Generator<string, void> {
  try {
    for (;;) {
      const names = orThrow(native.advance(cursor), { syscall: 'readdir', path });
      if (names === undefined) return;
      yield names;
    }
  } finally {
    native.discard(cursor);
  }
}

export function listNow<Part, T>({ target, flags, order, read, join }: Listing<Part, T>): T {
  const { base, raw, path } = target;
  const batch = orThrow(native.list.now(base, raw, flags, order), { syscall: 'opendir', path });
  if (typeof batch === 'string') return join([read(batch)]);
  const parts = [];
  for (const names of windows(batch, path)) parts.push(read(names));
  return join(parts);
}

async function readLater<Part, T>(listing: Listing<Part, T>, stop?: StopFlag): Promise<T> {
  const { target, flags, order, signal, read, join } = listing;
  const readInSlices = async (cursor: CursorHandle) => {
    const slices = new Slices();
    const parts = [];
    for (const names of windows(cursor, target.path)) {
      if (signal?.aborted) throw aborted(signal);
      parts.push(read(names));
      if (slices.isSpent) await slices.next();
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

/** An abort does not wait for the thread, which may be stuck. */
export async function listLater<Part, T>(listing: Listing<Part, T>): Promise<T> {
  const { signal, target } = listing;
  if (signal === undefined) return await readLater(listing);
  const stop = orThrow(native.makeStopFlag(), { syscall: 'opendir', path: target.path });
  let onAbort = () => {};
  const abortion = new Promise<never>((_, reject) => {
    onAbort = () => {
      native.raiseStopFlag(stop);
      reject(aborted(signal));
    };
  });
  signal.addEventListener('abort', onAbort);
  try {
    return await Promise.race([readLater(listing, stop), abortion]);
  } finally {
    signal.removeEventListener('abort', onAbort);
  }
}
