// statManyAt, and the two ways to run it. Each batch of paths is one native operation.
import { abortable } from '../addon/abort';
import { runLater, runNow, type Target } from '../addon/call';
import { isFailure, orThrow } from '../addon/errors';
import { type BulkStatHandle, native, type StopFlag } from '../addon/native';
import { isSliceSpent, nextSlice } from '../addon/turns';
import { type FollowOptions, wantsFollow } from '../arguments/options';
import { PathList } from '../arguments/path-list';
import { checkOptions } from '../checks/options';
import { checkLiveSignal, throwIfAborted } from '../checks/values';
import { makeStatColumns, type StatColumns } from '../entries/stat-columns';

export interface StatManyOptions extends FollowOptions {
  /** Aborting throws an `AbortError`. A synchronous call checks it once, before it starts. */
  signal?: AbortSignal | undefined;
}

const STAT_MANY_OPTIONS = ['follow', 'signal'] as const;

function checkRequest({ base, basePath }: Target, paths: unknown, given: unknown) {
  const list = new PathList(paths);
  const options = checkOptions(given, STAT_MANY_OPTIONS);
  const follow = wantsFollow(options);
  const signal = checkLiveSignal(options.signal);
  // The result keeps this for its errors. They show only a base that is an fd, and the handle of a
  // Dir would keep that from being garbage-collected.
  const activity = {
    syscall: follow ? 'stat' : 'lstat',
    basePath,
    ...(typeof base === 'number' && { base }),
  };
  const start = () => native.startStats(base, follow, list.takeBatch());
  return { list, signal, activity, start };
}

/**
 * Makes the columns, and a function that gives the call for each batch in turn. That call's result
 * says whether another must follow. An empty list has one too, which opens the base.
 */
function prepare(
  { list, activity }: ReturnType<typeof checkRequest>,
  handle: BulkStatHandle,
  stop?: StopFlag,
) {
  const [columns, finish] = makeStatColumns(list.texts, activity);
  const nextCall = () => {
    const args: Parameters<typeof native.statSome.now> = [handle, list.takeBatch(), stop];
    return { operation: native.statSome, args, finish, ...activity };
  };
  return { columns, nextCall };
}

export function statManyNow(base: Target, paths: unknown, given: unknown): StatColumns {
  const request = checkRequest(base, paths, given);
  while (request.list.checkSome());
  const handle = orThrow(request.start(), request.activity);
  try {
    const { columns, nextCall } = prepare(request, handle);
    while (runNow(nextCall()));
    return columns;
  } finally {
    native.release(handle);
  }
}

export function statManyLater(base: Target, paths: unknown, given: unknown): Promise<StatColumns> {
  const request = checkRequest(base, paths, given);
  const { list, signal } = request;
  let hasUnchecked = list.checkSome();
  return abortable(signal, async (stop) => {
    // This comes before the first await, after which the caller may close the base. A failure
    // waits until all the paths have been checked, as it does in a synchronous call.
    const handle = request.start();
    try {
      for (; hasUnchecked; hasUnchecked = list.checkSome()) {
        if (isSliceSpent()) await nextSlice();
        throwIfAborted(signal);
      }
      const { columns, nextCall } = prepare(request, orThrow(handle, request.activity), stop);
      while (await runLater(nextCall())) throwIfAborted(signal);
      return columns;
    } finally {
      if (!isFailure(handle)) native.release(handle);
    }
  });
}
