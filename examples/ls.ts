// ls, in the locale's order. With -R it draws an indented tree.
import * as posix from 'posix-dirent';
import widthOf from 'string-width';
import { commandLine, main, print, report, shown } from './terminal';

const { values: flags, positionals } = commandLine('ls [-ailR1] [PATH...]', {
  all: { type: 'boolean', short: 'a' },
  inode: { type: 'boolean', short: 'i' },
  long: { type: 'boolean', short: 'l' },
  recursive: { type: 'boolean', short: 'R' },
  single: { type: 'boolean', short: '1' },
});

type Item = Pick<posix.Dirent, 'name' | 'path' | 'ino' | 'stat' | 'error'> & { depth?: number };

const GAP = 2;
const isHidden = ({ name }: { name: string }) => !flags.all && name.startsWith('.');

function permissions({ mode }: posix.Stats): string {
  const letters = [...'rwxrwxrwx'].map((letter, i) => (mode & (0o400 >> i) ? letter : '-'));
  [...'sst'].forEach((special, i) => {
    const at = i * 3 + 2;
    if (mode & (0o4000 >> i)) letters[at] = letters[at] === 'x' ? special : special.toUpperCase();
  });
  return '?pc?d?b?-?l?s???'[mode >> 12] + letters.join('');
}

function localTime(date: Date): string {
  const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 16).replace('T', ' ');
}

/** The fields that go before the name. */
function details({ ino, stat }: Item): string[] {
  const inode = flags.inode ? [stat?.ino ?? ino] : [];
  const long = stat
    ? [
        permissions(stat),
        stat.nlink,
        stat.uid,
        stat.gid,
        stat.size,
        localTime(new Date(stat.mtimeMs)),
      ]
    : Array(6).fill('?');
  return [...inode, ...(flags.long ? long : [])].map(String);
}

function label({ name, path, stat, depth = 1 }: Item): string {
  const isLink = flags.long && stat?.isSymbolicLink();
  const target = isLink ? ` -> ${posix.readlinkAt(posix.AT_FDCWD, path)}` : '';
  return '  '.repeat(depth - 1) + shown(name + target);
}

function lines(items: Item[]): string[] {
  const rows = items.map(details);
  const widths = rows[0]?.map((_, i) =>
    rows.reduce((most, row) => Math.max(most, row[i].length), 0),
  );
  return rows.map((row, r) =>
    [...row.map((cell, i) => cell.padStart(widths[i])), label(items[r])].join(' '),
  );
}

/** Lays cells out down, then across, in as few rows as fit. */
function inColumns(cells: string[], available: number): string[] {
  const sizes = cells.map((cell) => widthOf(cell));
  for (let count = Math.min(cells.length, Math.ceil(available / (1 + GAP))); count > 1; count--) {
    const height = Math.ceil(cells.length / count);
    const widths: number[] = [];
    sizes.forEach((size, i) => {
      const column = Math.floor(i / height);
      widths[column] = Math.max(widths[column] ?? 0, size + GAP);
    });
    if (widths.reduce((total, width) => total + width) - GAP >= available) continue;
    const rows = Array<string>(height).fill('');
    cells.forEach((cell, i) => {
      const isLast = i + height >= cells.length;
      rows[i % height] += cell + ' '.repeat(isLast ? 0 : widths[Math.floor(i / height)] - sizes[i]);
    });
    return rows;
  }
  return cells;
}

function itemsOf(path: string): Item[] {
  const stat = posix.lstatAt(posix.AT_FDCWD, path);
  const followed = stat.isSymbolicLink() && !flags.long && leadsToDirectory(path);
  if (!stat.isDirectory() && !followed) return [{ name: path, path, ino: stat.ino, stat }];
  const options = { sort: 'locale', stat: flags.long || flags.inode } as const;
  const entries = flags.recursive
    ? posix.walk(path, { ...options, prune: isHidden, onError: report }).toArray()
    : posix.readdir(path, { ...options, dots: flags.all });
  return entries.filter((entry) => !isHidden(entry));
}

function leadsToDirectory(link: string): boolean {
  try {
    return posix.statAt(posix.AT_FDCWD, link).isDirectory();
  } catch {
    return false; // and so the link itself is listed
  }
}

main(async () => {
  const width = process.stdout.columns || Number(process.env.COLUMNS) || 80;
  for (const [i, path] of (positionals.length > 0 ? positionals : ['.']).entries()) {
    try {
      const items = itemsOf(path);
      for (const { error } of items) if (error) report(error);
      const oneEach = flags.long || flags.recursive || flags.single;
      const rows = oneEach ? lines(items) : inColumns(lines(items), width);
      const heading = positionals.length > 1 ? `${i > 0 ? '\n' : ''}${shown(path)}:\n` : '';
      await print(heading + rows.map((row) => `${row}\n`).join(''));
    } catch (error) {
      report(error);
    }
  }
});
