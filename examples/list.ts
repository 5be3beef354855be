// `npm start -- DIR`: each entry's inode, type and name, and where each link really leads.
import * as posix from 'posix-dirent';
import { commandLine, escaped, main, print } from './terminal';

const TYPES = new Map([
  [posix.DT_REG, 'file'],
  [posix.DT_DIR, 'dir'],
  [posix.DT_LNK, 'link'],
  [posix.DT_FIFO, 'fifo'],
  [posix.DT_SOCK, 'socket'],
  [posix.DT_CHR, 'char'],
  [posix.DT_BLK, 'block'],
  [posix.DT_WHT, 'whiteout'],
]);

function destination(dir: posix.Dir, link: string): string {
  try {
    return posix.realpathAt(dir, link);
  } catch (error) {
    return `${posix.readlinkAt(dir, link)} (${(error as posix.SystemError).code})`;
  }
}

main(async () => {
  const { positionals } = commandLine('npm start -- [DIR...]', {});
  // npm runs scripts from the project's root, and says where the user was.
  const base = process.env.INIT_CWD ?? posix.AT_FDCWD;
  for (const path of positionals.length > 0 ? positionals : ['.']) {
    if (positionals.length > 1) await print(`${escaped(path)}:\n`);
    using dir = posix.opendirAt(base, path);
    const entries = posix.readdir(dir, { sort: 'name' });
    const width = entries.reduce((widest, { ino }) => Math.max(widest, `${ino}`.length), 0);
    const lines = entries.map((entry) => {
      const type = TYPES.get(entry.type) ?? 'unknown';
      const target = entry.isSymbolicLink() ? ` -> ${destination(dir, entry.name)}` : '';
      return `${`${entry.ino}`.padStart(width)}  ${type.padEnd(6)}  ${escaped(entry.name + target)}\n`;
    });
    await print(lines.join(''));
  }
});
