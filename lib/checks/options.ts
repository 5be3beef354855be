// Checks that nothing given to a call is ignored in silence.
import { invalidType, invalidValue, isPlainObject, surplusCallback } from './misuse';
import { isThenable } from './values';

export type Options<Key extends string> = { readonly [K in Key]?: unknown };

const NONE = Object.freeze({});

/** Refuses options other than `known`. A string stands for `{ encoding }`, where that is one. */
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
    if (!changesNothing(key, value))
      throw invalidValue(`options.${key}`, whyRefused(key, known), value);
  }
  return options;
}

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

/** For options in a place where `Array.prototype.map` would pass an index or the array. */
export function checkLaxOptions<Key extends string>(
  options: unknown,
  known: readonly Key[],
): Options<Key> {
  if (typeof options === 'function') throw surplusCallback();
  if (typeof options !== 'object' || options === null) return NONE;
  const isMeant = known.some((key) => key in options) || isPlainObject(options);
  return isMeant ? checkOptions(options, known) : NONE;
}

/** Refuses options or a callback after the first `count` arguments. Anything else is harmless. */
export function checkSurplus(args: IArguments, count: number): void {
  for (let i = count; i < args.length; i++) checkLaxOptions(args[i], []);
}
