// Whole files, from a confined Dir, against node:fs by full path.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { longestStall } from './behaviour.mjs';
import type { Fixtures } from './fixtures.mjs';
import { contestant, formatTime, median, race } from './measure.mjs';

export async function files(fixtures: Fixtures): Promise<void> {
  const small = randomBytes(2048);
  const root = fixtures.get('files', (at) => {
    fs.writeFileSync(`${at}/small`, small);
    fs.writeFileSync(`${at}/large`, randomBytes(16 * 2 ** 20));
  });
  using dir = posix.opendir(root, { beneath: true });
  const ending = (bytes: Buffer) => [bytes.length, bytes.subarray(-32)];
  const reads = (name: string) => [
    contestant('fs.promises.readFile', () => fs.promises.readFile(`${root}/${name}`), ending),
    contestant('readFileAt, /promises', () => promises.readFileAt(dir, name), ending),
  ];

  await race('Reading 2 KB asynchronously', reads('small'));
  const together = reads('small').map(({ name, run }) =>
    contestant(name, () => Promise.all(Array.from({ length: 64 }, run))),
  );
  await race('64 such reads at once', together);
  await race('Reading 2 KB', [
    contestant('fs.readFileSync', () => fs.readFileSync(`${root}/small`), ending),
    contestant('readFileAt', () => posix.readFileAt(dir, 'small'), ending),
  ]);
  await race('Writing 2 KB asynchronously', [
    contestant('fs.promises.writeFile', () => fs.promises.writeFile(`${root}/written`, small)),
    contestant('writeFileAt, /promises', () => promises.writeFileAt(dir, 'written', small)),
  ]);
  await race('Reading 16 MiB asynchronously', reads('large'));

  // To a new file: over an old one, node:fs would also pay for truncating it.
  const copy = `${root}/copy`;
  const copier = (name: string, run: () => void) => ({
    ...contestant(name, run, () => ending(fs.readFileSync(copy))),
    prepare: () => fs.rmSync(copy, { force: true }),
  });
  await race('Copying 16 MiB', [
    copier('fs.copyFileSync', () => fs.copyFileSync(`${root}/large`, copy)),
    copier('copyFileAt', () => posix.copyFileAt(dir, 'large', dir, 'copy')),
  ]);

  const huge = Buffer.alloc(256 * 2 ** 20, 1);
  console.log('\nLongest stall of the event loop over 256 MiB');
  for (const [name, work] of Object.entries({
    writeFileAt: () => promises.writeFileAt(dir, 'huge', huge),
    readFileAt: () => promises.readFileAt(dir, 'huge'),
  })) {
    const samples = [];
    for (let round = 0; round < 3; round++) samples.push(await longestStall(work));
    console.log(`  ${name}: ${formatTime(median(samples))}`);
  }
  posix.unlinkAt(dir, 'huge');
}
