// Random trees to traverse, and what the system's own tools say about them.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { seeded } from '../../scripts/bench/fixtures.mts';
import { tree } from './tree';

export const ENTRY_POINTS = [
  ['sync', posix],
  ['async', promises],
];

const STEMS = ['a', 'b', 'skip', 'é', '.hidden', 'x y', 'Z'];

/** A tree of `size` entries: large enough to start threads, deep enough to evict fds. */
export function randomTree(seed, size = 400) {
  const random = seeded(seed * 7919 + 12345);
  const pick = (from) => from[Math.floor(random() * from.length)];
  const directories = [''];
  const entries = [];
  for (let i = 0; i < size; i++) {
    const parent = random() < 0.4 ? directories.at(-1) : pick(directories);
    const path = `${parent}${pick(STEMS)}${i}`;
    const roll = random();
    if (roll < 0.35) directories.push(`${path}/`);
    else if (roll < 0.42) entries.push(`${path} -> ${pick(['.', 'missing', '..'])}`);
    else entries.push(`${path}${pick(['.c', '.h', ''])} = ${'x'.repeat(random() * 5000)}`);
  }
  return tree(...directories.slice(1), ...entries);
}

export const limits = {
  threads: fc.constantFrom(1, 2, 3, 16),
  maxOpen: fc.constantFrom(4, 5, 9, 64),
};

/** The lines that GNU find prints. */
export function find(...args) {
  const env = { ...process.env, LC_ALL: 'C.UTF-8' };
  const output = execFileSync('find', args, { env, encoding: 'utf8', maxBuffer: 2 ** 28 });
  return output.split('\n').slice(0, -1);
}

/** The number that GNU du prints. */
export function du(...args) {
  return Number.parseInt(execFileSync('du', ['-sB1', ...args], { encoding: 'utf8' }), 10);
}

/** The paths of `entries` below `root`, in their order. */
export const below = (root, entries) => entries.map((entry) => entry.path.slice(root.length + 1));

/** A whole walk, with errors collected as "CODE path". */
export async function survey(api, root, options = {}) {
  const errors = [];
  const onError = (error) => errors.push(`${error.code} ${error.path.slice(root.length + 1)}`);
  const entries = await api.walk(root, { onError, ...options }).toArray();
  return { entries, paths: below(root, entries).sort(), errors: errors.sort() };
}
