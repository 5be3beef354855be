// The calls that traverse a tree. Each checks its options and sets a traversal up.
import { availableParallelism } from 'node:os';
import { checkBoolean, checkFunction, checkInteger, checkSignal, INT32_MAX } from '../checks';
import { orThrow } from '../errors';
import { invalidType, invalidValue } from '../misuse';
import { native, type RawLimits, type RawPath, type RawScope } from '../native';
import { checkOptions, type Options, order, wantsBuffers } from '../options';
import { checkPath, rawPath } from '../paths';
import type { Target } from '../target';
import { type Callbacks, type Chore, Traversal } from '../traversal';
import type { DiskUsage } from '../types';

const USAGE_OPTIONS = [
  'prune',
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

const UNLIMITED = 2 ** 32 - 1;
const LARGEST_TYPE = 15;
const THREADS_WHILE_WAITING = 32;

let cores: number | undefined;

export function limits(options: Options<'threads' | 'maxOpen'>): RawLimits {
  const { threads, maxOpen = 64 } = options;
  const given = threads === undefined ? undefined : checkInteger(threads, 'options.threads', 1, 64);
  cores ??= Math.min(8, availableParallelism());
  return [
    given ?? cores,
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
  if (!Array.isArray(types)) throw invalidType('options.types', 'an array of DT_* values', types);
  let mask = 0;
  for (const type of types) mask |= 1 << checkInteger(type, 'options.types', 0, LARGEST_TYPE);
  return mask;
}

function patterns(given: unknown, name: string, expected: string): RawPath[] | undefined {
  if (given === undefined) return undefined;
  return Array.from(Array.isArray(given) ? given : [given], (pattern) => {
    if (typeof pattern !== 'string') throw invalidType(name, expected, given);
    if (pattern.includes('/')) {
      throw invalidValue(name, 'is matched against names, which never have a slash', pattern);
    }
    return rawPath(checkPath(pattern, name));
  });
}

function scope(root: Target, options: Options<(typeof USAGE_OPTIONS)[number]>) {
  const { prune } = options;
  const asks = typeof prune === 'function';
  const expected = 'a string, an array of strings or a function';
  const raw: RawScope = [
    root.base,
    root.raw,
    asks ? undefined : patterns(prune, 'options.prune', expected),
    asks,
    checkBoolean(options.sameFileSystem, 'options.sameFileSystem', false),
  ];
  const callbacks = {
    prune: asks ? prune : undefined,
    onError: checkFunction(options.onError, 'options.onError'),
    signal: checkSignal(options.signal),
  } as Callbacks;
  return { raw, callbacks };
}

export function walk(root: Target, given: unknown): Traversal {
  const options = checkOptions(given, WALK_OPTIONS);
  const { raw, callbacks } = scope(root, options);
  const buffers = wantsBuffers(options);
  const handle = native.startWalk(
    ...limits(options),
    ...raw,
    depth(options.minDepth, 'options.minDepth', 0),
    depth(options.maxDepth, 'options.maxDepth', UNLIMITED),
    typeMask(options.types),
    patterns(options.match, 'options.match', 'a string or an array of strings'),
    checkBoolean(options.follow, 'options.follow', false),
    checkBoolean(options.postOrder, 'options.postOrder', false),
    checkBoolean(options.stat, 'options.stat', false),
    order(options),
  );
  const { path, owner } = root;
  return new Traversal(handle, { syscall: 'opendir', path, buffers, owner }, callbacks);
}

export function diskUsage(root: Target, given: unknown): Chore<DiskUsage> {
  const options = checkOptions(given, USAGE_OPTIONS);
  const { raw, callbacks } = scope(root, options);
  const origin = { syscall: 'opendir', path: root.path, buffers: false, owner: root.owner };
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
