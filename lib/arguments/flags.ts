// The flags of openAt, as fs.open spells them.
import { constants } from 'node:fs';
import { invalidType, invalidValue } from '../checks/misuse';
import { checkInteger, INT32_MAX } from '../checks/values';

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_APPEND, O_EXCL, O_SYNC } = constants;

const FLAGS = new Map<string, number>();
for (const [spellings, access, flags] of [
  [['r'], O_RDONLY, 0],
  [['rs', 'sr'], O_RDONLY, O_SYNC],
  [['w'], O_WRONLY, O_CREAT | O_TRUNC],
  [['wx', 'xw'], O_WRONLY, O_CREAT | O_TRUNC | O_EXCL],
  [['a'], O_WRONLY, O_CREAT | O_APPEND],
  [['ax', 'xa'], O_WRONLY, O_CREAT | O_APPEND | O_EXCL],
  [['as', 'sa'], O_WRONLY, O_CREAT | O_APPEND | O_SYNC],
] as const) {
  for (const spelling of spellings) {
    FLAGS.set(spelling, access | flags).set(`${spelling}+`, O_RDWR | flags);
  }
}

export function checkFlags(flags: unknown): number {
  if (typeof flags === 'number') return checkInteger(flags, 'flags', 0, INT32_MAX);
  if (typeof flags !== 'string') throw invalidType('flags', 'a string or a number', flags);
  const bits = FLAGS.get(flags);
  if (bits === undefined) throw invalidValue('flags', 'must be one that fs.open takes', flags);
  return bits;
}
