// find, by name, type, size and depth. Like `find -mindepth 1`, it leaves out the roots.
import * as posix from 'posix-dirent';
import { commandLine, main, misused, print, report, shown } from './terminal';

const USAGE =
  'find [DIR...] [-name PATTERN] [-type f,d,l,…] [-size [+-]N[cbkMG]] [-mindepth N] [-maxdepth N] [-print0]';

// find writes its options with one dash, and a size may start with one.
const args = process.argv.slice(2);
const spelled = [];
for (let i = 0; i < args.length; i++) {
  const takesValue = /^-(name|type|size|mindepth|maxdepth)$/.test(args[i]) && i + 1 < args.length;
  spelled.push(takesValue ? `-${args[i]}=${args[++i]}` : args[i].replace(/^-print0$/, '-$&'));
}
const text = { type: 'string' } as const;
const { values, positionals } = commandLine(
  USAGE,
  {
    name: text,
    type: text,
    size: text,
    mindepth: text,
    maxdepth: text,
    print0: { type: 'boolean' },
  },
  spelled,
);

const TYPES: Record<string, number> = {
  f: posix.DT_REG,
  d: posix.DT_DIR,
  l: posix.DT_LNK,
  p: posix.DT_FIFO,
  s: posix.DT_SOCK,
  b: posix.DT_BLK,
  c: posix.DT_CHR,
};
const UNITS: Record<string, number> = { c: 1, b: 512, k: 2 ** 10, M: 2 ** 20, G: 2 ** 30 };

function depth(given?: string): number | undefined {
  if (given === undefined) return undefined;
  return /^\d+$/.test(given) ? Number(given) : misused(`Not a depth: ${given}`, USAGE);
}

/** As in find, a size is rounded up to whole units before it is compared. */
function sizeTest(given: string): (size: number) => boolean {
  const [, sign, count, unit] =
    /^([+-]?)(\d+)([cbkMG]?)$/.exec(given) ?? misused(`Not a size: ${given}`, USAGE);
  const wanted = sign === '' ? 0 : Number(`${sign}1`);
  return (size) => Math.sign(Math.ceil(size / UNITS[unit || 'b']) - Number(count)) === wanted;
}

main(async () => {
  const fits = values.size === undefined ? undefined : sizeTest(values.size);
  const options = {
    match: values.name,
    types: values.type
      ?.split(',')
      .map((letter) => TYPES[letter] ?? misused(`Not a type: ${letter}`, USAGE)),
    minDepth: depth(values.mindepth),
    maxDepth: depth(values.maxdepth),
    stat: fits !== undefined,
    onError: report,
  };
  for (const root of positionals.length > 0 ? positionals : ['.']) {
    // Paths come without a leading "./". Putting it back keeps "-rf" from looking like an option.
    const lead = /^(\.(\/+|$))+/.exec(root)?.[0].replace(/\.$/, './') ?? '';
    for (const batch of posix.walk(root, options).batches()) {
      let output = '';
      for (const { path, stat, error } of batch) {
        if (error) report(error);
        if (fits && !(stat && fits(stat.size))) continue;
        output += shown(lead + path) + (values.print0 ? '\0' : '\n');
      }
      await print(output);
    }
  }
});
