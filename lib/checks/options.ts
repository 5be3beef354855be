// Validating options objects and extra arguments, so that nothing that a caller passes is silently
// ignored.
import { invalidType, invalidValue, isPlainObject, surplusCallback } from './misuse';
import { isThenable } from './values';

export type Options<Key extends string> = { readonly [K in Key]?: unknown };

const NONE = Object.freeze({});

/**
 * Throws for any option that is not in `known`. If `encoding` is known, a string is accepted in
 * place of `{ encoding }`.
 */
export function checkOptions<Key extends string>(
  options: unknown,
  known: readonly Key[],
): Options<Key> {
  if (options === undefined || options === null) return NONE;
  if (typeof options === 'string' && known.includes('encoding' as Key)) {
    return { encoding: options } as Options<string>;
  }
  if (typeof options !== 'object' || Array.isArray(options) || isThenable(options)) {
    throw invalidType('options', 'of type object', options);
  }
  for (const key in options) {
    if (known.includes(key as Key)) continue;
    const value = (options as Options<string>)[key];
    if (changesNothing(key, value) || isOnEveryObject(options, key)) continue;
    throw invalidValue(`options.${key}`, whyRefused(key, known), value);
  }
  return options;
}

/**
 * Whether `options` has `key` only because somebody has added that to `Object.prototype`, in any
 * realm. Other inherited properties count as options.
 */
function isOnEveryObject(options: object, key: string): boolean {
  let owner: object | null = options;
  while (owner !== null && !Object.hasOwn(owner, key)) owner = Object.getPrototypeOf(owner);
  if (owner === null || owner === options) return false;
  return Object.getPrototypeOf(owner) === null && Object.hasOwn(owner, 'hasOwnProperty');
}

/** Whether an unknown option can be accepted, because it asks for what the call does anyway. */
function changesNothing(key: string, value: unknown): boolean {
  if (value === undefined) return true;
  return (key === 'withFileTypes' && value === true) || (key === 'recursive' && value === false);
}

function whyRefused(key: string, known: readonly string[]): string {
  if (key === 'withFileTypes') return 'can only be true: entries always have their types';
  if (key === 'recursive')
    return 'is not an option here; for a whole tree, use walk() or removeAt()';
  if (known.length === 0) return 'is not an option here';
  return `is not an option here; the options are ${known.join(', ')}`;
}

/**
 * Like `checkOptions`, but it ignores a value that does not look like options. This is for an
 * argument position where `Array.prototype.map` would pass an index or the array.
 */
export function checkLaxOptions<Key extends string>(
  options: unknown,
  known: readonly Key[],
): Options<Key> {
  if (typeof options === 'function') throw surplusCallback();
  if (typeof options !== 'object' || options === null) return NONE;
  const looksLikeOptions = known.some((key) => key in options) || isPlainObject(options);
  return looksLikeOptions ? checkOptions(options, known) : NONE;
}

/**
 * Throws if options or a callback follow the first `count` arguments. Any other extra argument is
 * ignored.
 */
export function checkSurplus(args: IArguments, count: number): void {
  for (let i = count; i < args.length; i++) checkLaxOptions(args[i], []);
}
