// The calls that traverse a tree. Each checks its options and sets a traversal up.
import type { Target } from '../addon/call';
import { orThrow, type SystemError } from '../addon/errors';
import { cores, native, type PatternsHandle, type RawLimits, type RawScope } from '../addon/native';
import { checkFilter, type Filter, inOnePart } from '../arguments/filters';
import {
  type Encoded,
  type EncodingOptions,
  order,
  type Spelling,
  wantsBuffers,
} from '../arguments/options';
import { invalidType } from '../checks/misuse';
import { checkOptions, type Options } from '../checks/options';
import {
  checkBoolean,
  checkFunction,
  checkInteger,
  checkSignal,
  INT32_MAX,
} from '../checks/values';
import type { Origin } from '../trees/records';
import { type Callbacks, Traversal, type TreeJob } from '../trees/traversal';
import type { ListOptions } from './listings';

/** Limits on a traversal. They change its speed, never its result. */
export interface TraversalOptions {
  /**
   * An upper limit, from 1 to 64. Default: the available cores, but at most 8, while the file
   * system answers at once, and up to 32 while it makes them wait.
   */
  threads?: number | undefined;
  /** How many directory fds may be held at once; at least 4. Default 64. */
  maxOpen?: number | undefined;
  /** Aborting stops the threads, closes every fd, and throws an `AbortError`. */
  signal?: AbortSignal | undefined;
}

export interface DiskUsageOptions<E extends Spelling = 'utf8', Stat = boolean | undefined>
  extends TraversalOptions {
  /** Directories that are neither reported nor opened. */
  prune?: Filter<Encoded<E>, Stat> | undefined;
  /** Read string patterns as `find -iname` does. A RegExp keeps its own flags. Default `false`. */
  ignoreCase?: boolean | undefined;
  /** Do not enter a directory on another device than the root. Default `false`. */
  sameFileSystem?: boolean | undefined;
  /** Report each error here and go on. Without it, the first error is thrown. */
  onError?: ((error: SystemError) => void) | undefined;
}

/** `Stat` is `true` where the filters can rely on `stat: true`. See `WithStat`. */
export interface WalkOptions<E extends Spelling = 'utf8', Stat = boolean | undefined>
  extends DiskUsageOptions<E, Stat>,
    EncodingOptions<E> {
  /** Report nothing shallower. The root's children are at depth 1. Default 0. */
  minDepth?: number | undefined;
  /** Go no deeper; 0 lists nothing. Default `Infinity`. */
  maxDepth?: number | undefined;
  /** Report only these `DT_*` types. Directories are entered regardless. */
  types?: readonly number[] | undefined;
  /** Report only the entries that pass. Directories are entered regardless. */
  match?: Filter<Encoded<E>, Stat> | undefined;
  /** Descend through links, and describe their targets. Default `false`. */
  follow?: boolean | undefined;
  /** Report a directory after its contents, not before them. Default `false`. */
  postOrder?: boolean | undefined;
  /** Go depth first, with siblings in this order, the same on every run. */
  sort?: ListOptions['sort'];
  /** Fill `entry.stat`. Default `false`. */
  stat?: boolean | undefined;
}

export interface DiskUsage {
  /** Everything that is not a directory, with hard links to one file counted once. */
  files: number;
  /** The root included. */
  directories: number;
  /** The sum of `stat.size`, directories' own included. */
  apparentBytes: number;
  /** What `du -sB1` prints. */
  allocatedBytes: number;
}

const USAGE_OPTIONS = [
  'prune',
  'ignoreCase',
  'sameFileSystem',
  'threads',
  'maxOpen',
  'onError',
  'signal',
] as const;
const WALK_OPTIONS = [
  ...USAGE_OPTIONS,
  ...(['minDepth', 'maxDepth', 'types', 'match', 'follow', 'postOrder'] as const),
  ...(['sort', 'stat', 'encoding'] as const),
];

/** The largest value of the addon's unsigned arguments: no limit on depth, or every type. */
const UNLIMITED = 2 ** 32 - 1;
/** A `DT_*` value is the four type bits of a file mode. */
const LARGEST_TYPE = 15;
/** The default limits on threads: one JavaScript thread cannot keep up with more that are busy. */
const THREADS_WHILE_BUSY = 8;
const THREADS_WHILE_WAITING = 32;

export function limits(options: Options<'threads' | 'maxOpen'>): RawLimits {
  const { threads, maxOpen = 64 } = options;
  const given = threads === undefined ? undefined : checkInteger(threads, 'options.threads', 1, 64);
  return [
    given ?? Math.min(cores, THREADS_WHILE_BUSY),
    given ?? THREADS_WHILE_WAITING,
    checkInteger(maxOpen, 'options.maxOpen', 4, INT32_MAX),
  ];
}

function depth(value: unknown, name: string, fallback: number): number {
  if (value === undefined) return fallback;
  if (value === Number.POSITIVE_INFINITY) return UNLIMITED;
  return Math.min(checkInteger(value, name, 0, Number.MAX_SAFE_INTEGER), UNLIMITED);
}

function typeMask(types: unknown): number {
  if (types === undefined) return UNLIMITED;
  if (!Array.isArray(types) || types.some((type) => typeof type !== 'number')) {
    const expected = 'an array of constants such as DT_REG (files), DT_DIR and DT_LNK';
    throw invalidType('options.types', expected, types);
  }
  let mask = 0;
  for (const type of types) mask |= 1 << checkInteger(type, 'options.types', 0, LARGEST_TYPE);
  return mask;
}

/**
 * Checks the options that `walk` and `diskUsage` share, and splits them between addon and
 * callbacks.
 */
function scope(root: Target, options: Options<(typeof USAGE_OPTIONS)[number]>) {
  const ignoreCase = checkBoolean(options.ignoreCase, 'options.ignoreCase', false);
  const { prune: given } = options;
  const prune = checkFilter(given, 'options.prune', ignoreCase);
  const raw: RawScope = [
    root.base,
    root.raw,
    prune.patterns,
    prune.test !== undefined,
    checkBoolean(options.sameFileSystem, 'options.sameFileSystem', false),
  ];
  const callbacks = {
    prune: prune.test,
    onError: checkFunction(options.onError, 'options.onError'),
    signal: checkSignal(options.signal),
  } as Callbacks;
  // A RegExp sees only the name, so the addon may ask about a directory before its stat, and in any
  // order. A function has to be given the whole entry.
  return { raw, callbacks, ignoreCase, prune, prunesByFunction: typeof given === 'function' };
}

function originOf(
  root: Target,
  buffers: boolean,
  patterns: (PatternsHandle | undefined)[],
): Origin {
  const { base, path, basePath, owner } = root;
  return { syscall: 'opendir', path, base, basePath, buffers, owner, patterns };
}

export function walk(root: Target, given: unknown): Traversal {
  const options = checkOptions(given, WALK_OPTIONS);
  const { raw, callbacks, ignoreCase, prune, prunesByFunction } = scope(root, options);
  const parts = checkFilter(options.match, 'options.match', ignoreCase);
  const match = inOnePart(parts);
  const buffers = wantsBuffers(options);
  const handle = native.startWalk(
    ...limits(options),
    ...raw,
    depth(options.minDepth, 'options.minDepth', 0),
    depth(options.maxDepth, 'options.maxDepth', UNLIMITED),
    typeMask(options.types),
    match.patterns,
    checkBoolean(options.follow, 'options.follow', false),
    checkBoolean(options.postOrder, 'options.postOrder', false),
    checkBoolean(options.stat, 'options.stat', false),
    order(options),
    prunesByFunction,
  );
  const origin = originOf(root, buffers, [prune.patterns, parts.patterns]);
  return new Traversal(handle, origin, { ...callbacks, match: match.test });
}

export function diskUsage(root: Target, given: unknown): TreeJob<DiskUsage> {
  const options = checkOptions(given, USAGE_OPTIONS);
  const { raw, callbacks, prune } = scope(root, options);
  const origin = originOf(root, false, [prune.patterns]);
  return {
    traversal: new Traversal(native.startUsage(...limits(options), ...raw), origin, callbacks),
    finish(handle) {
      const [files, directories, apparentBytes, allocatedBytes] = orThrow(
        native.usage(handle),
        origin,
      );
      return { files, directories, apparentBytes, allocatedBytes };
    },
  };
}
