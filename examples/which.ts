// which: where each command is on PATH. With -a, everywhere that it is.
import { AT_FDCWD, accessAt, type SystemError, statAt, X_OK } from 'posix-dirent';
import { commandLine, main, misused, print, report, shown } from './terminal';

const USAGE = 'which [-a] COMMAND...';
const { values, positionals } = commandLine(USAGE, { all: { type: 'boolean', short: 'a' } });
if (positionals.length === 0) misused('Name a command.', USAGE);

// These mean "not here"; a shell would go on to the next directory too.
const ABSENT = ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'ELOOP', 'ENAMETOOLONG'];

function isProgram(path: string): boolean {
  try {
    accessAt(AT_FDCWD, path, X_OK);
    return statAt(AT_FDCWD, path).isFile();
  } catch (error) {
    if (!ABSENT.includes((error as SystemError).code)) report(error);
    return false;
  }
}

function candidates(command: string): string[] {
  if (command.includes('/')) return [command];
  // An empty element of PATH is the working directory.
  return process.env.PATH?.split(':').map((directory) => `${directory || '.'}/${command}`) ?? [];
}

main(async () => {
  for (const command of positionals) {
    const found = candidates(command)
      .filter(isProgram)
      .slice(0, values.all ? undefined : 1);
    if (found.length === 0) report(`${command}: not found`);
    await print(found.map((path) => `${shown(path)}\n`).join(''));
  }
});
