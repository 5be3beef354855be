// The `match` and `prune` of a traversal.
import { isRegExp } from 'node:util/types';
import { orThrow } from '../addon/errors';
import { native, type PatternsHandle } from '../addon/native';
import { invalidType, invalidValue } from '../checks/misuse';
import type { WithStat } from '../entries/dirent';
import type { WalkEntry } from '../entries/walk-entry';
import { checkPath, rawPath } from './paths';

/**
 * A pattern as for `find -name`, a RegExp that tests the name, an array of those of which any one
 * may match, or a function that answers at once.
 */
export type Filter<Name extends string | Buffer = string, Stat = boolean | undefined> =
  | string
  | RegExp
  | readonly (string | RegExp)[]
  | ((entry: WithStat<WalkEntry<Name>, Stat>) => boolean);

export type EntryTest = (entry: WalkEntry<string | Buffer>) => unknown;

/**
 * A filter in two parts: string patterns that the addon matches, and a test that runs in
 * JavaScript. An entry passes if either part says so.
 */
export interface CheckedFilter {
  readonly patterns?: PatternsHandle | undefined;
  readonly test?: EntryTest | undefined;
}

const EXPECTED = 'a string, a RegExp, an array of those or a function';

/**
 * Syntax that other glob libraries have and `find -name` lacks, each with what to write instead.
 */
const SHELL_SYNTAX: [RegExp, string][] = [
  [/^!/, 'negation; write a function, such as (entry) => !entry.name.endsWith(".test.ts")'],
  [/\{[^{}]*(,|\.\.)[^{}]*\}/, 'braces; write an array, such as ["*.jpg", "*.png"]'],
  [/[@+?*!]\(.*\)/s, 'extended globs; write an array or a RegExp'],
];
/** An escaped character or a bracket expression, in which that syntax has no special meaning. */
const LITERAL = /\\.|\[[!^]?.[^\]]*\]/gs;

// Each pattern is warned of once. The set is bounded, since a service may take patterns from
// requests.
const MOST_WARNINGS = 100;
const warned = new Set<string>();

function warnOfShellSyntax(pattern: string, name: string): void {
  if (!/[!{(]/.test(pattern)) return;
  const bare = pattern.replace(LITERAL, '_');
  const advice = SHELL_SYNTAX.find(([syntax]) => syntax.test(bare))?.[1];
  if (advice === undefined || warned.has(pattern) || warned.size >= MOST_WARNINGS) return;
  warned.add(pattern);
  process.emitWarning(
    `The pattern ${JSON.stringify(pattern)} in ${name} is read as by find -name, which has no ` +
      `${advice}. If those characters are meant literally, escape them with a backslash.`,
    { code: 'POSIX_DIRENT_PATTERN' },
  );
}

function compile(patterns: string[], name: string, ignoreCase: boolean): PatternsHandle {
  const raw = patterns.map((pattern) => {
    if (pattern.includes('/')) {
      throw invalidValue(name, 'is matched against names, which never have a slash', pattern);
    }
    warnOfShellSyntax(checkPath(pattern, name), name);
    return rawPath(pattern);
  });
  return orThrow(native.compilePatterns(raw, ignoreCase), { syscall: 'newlocale' });
}

export function checkFilter(given: unknown, name: string, ignoreCase: boolean): CheckedFilter {
  if (given === undefined) return {};
  if (typeof given === 'function') return { test: given as EntryTest };
  const strings: string[] = [];
  const expressions: RegExp[] = [];
  for (const part of Array.isArray(given) ? given : [given]) {
    if (typeof part === 'string') strings.push(part);
    else if (isRegExp(part)) expressions.push(new RegExp(part));
    else throw invalidType(name, EXPECTED, given);
  }
  if (expressions.length === 0) return { patterns: compile(strings, name, ignoreCase) };
  // `search` ignores `lastIndex`, so the flags `g` and `y` carry nothing over between names.
  const test: EntryTest = (entry) => expressions.some((one) => entry.toString().search(one) !== -1);
  return { patterns: strings.length > 0 ? compile(strings, name, ignoreCase) : undefined, test };
}

/**
 * Turns a filter that has both parts into a single test. `match` needs that, because the addon
 * would leave out the entries that fail the patterns before the test could pass them.
 */
export function inOnePart(filter: CheckedFilter): CheckedFilter {
  const { patterns, test } = filter;
  if (patterns === undefined || test === undefined) return filter;
  const matches = (name: string | Buffer) =>
    orThrow(native.matches(patterns, typeof name === 'string' ? rawPath(name) : name), {
      syscall: 'malloc',
    });
  return { test: (entry) => test(entry) || matches(entry.name) };
}
