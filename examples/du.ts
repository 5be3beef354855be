// du -s: each tree's size in bytes, as allocated on disk and as its files claim.
import { diskUsage } from 'posix-dirent';
import { commandLine, main, print, report, shown } from './terminal';

const { values, positionals } = commandLine('du [-x] [DIR...]', {
  'one-file-system': { type: 'boolean', short: 'x' },
});

main(async () => {
  await print('allocated\tapparent\tfiles\tdirectories\tpath\n');
  for (const path of positionals.length > 0 ? positionals : ['.']) {
    const usage = diskUsage(path, { sameFileSystem: values['one-file-system'], onError: report });
    const { allocatedBytes, apparentBytes, files, directories } = usage;
    // With not even the root counted, the error has said all there is to say.
    if (directories === 0) continue;
    await print(`${[allocatedBytes, apparentBytes, files, directories, shown(path)].join('\t')}\n`);
  }
});
