// One path: realpathAt and statAt against node:fs.
import fs from 'node:fs';
import path from 'node:path';
import { AT_FDCWD, opendir, realpathAt, statAt } from 'posix-dirent';
import type { Fixtures } from './fixtures.mjs';
import { contestant, type Headlines, race } from './measure.mjs';

const same = (path: string) => path;
const count = (path: string) => path.split('/').filter(Boolean).length;

/** From a base, the path is the last `relative` components. */
async function raceTo(
  whole: string,
  relative: number,
  note = '',
  headlines?: Headlines,
): Promise<void> {
  const parts = whole.split('/');
  const [base, rest] = [
    parts.slice(0, -relative).join('/') || '/',
    parts.slice(-relative).join('/'),
  ];
  using dir = opendir(base);
  using confined = opendir(base, { beneath: true });
  const cwd = process.cwd();
  process.chdir(base);
  const entrants = [
    contestant('fs.realpathSync.native', () => fs.realpathSync.native(whole), same),
    contestant('realpathAt, absolute', () => realpathAt(AT_FDCWD, whole), same),
    contestant('realpathAt from a base by name', () => realpathAt(base, rest), same),
    contestant('realpathAt from the working directory', () => realpathAt(AT_FDCWD, rest), same),
    contestant('realpathAt from a Dir', () => realpathAt(dir, rest), same),
    contestant('realpathAt from a confined Dir', () => realpathAt(confined, rest), same),
  ];
  await race(`Resolving ${count(whole)} components in all${note}`, entrants, { headlines });
  process.chdir(cwd);
}

/** A file whose path has `components`, or as few more as the fixtures' place allows. */
function fileAt(fixtures: Fixtures, components: number): string {
  const levels = Array.from(
    { length: components - count(fixtures.root) - 2 },
    (_, i) => `level${i}`,
  );
  const top = fixtures.get(`components-${components}`, (at) => {
    fs.mkdirSync(path.join(at, ...levels), { recursive: true });
    fs.writeFileSync(path.join(at, ...levels, 'file'), '');
    fs.symlinkSync('level0', `${at}/link`);
  });
  return path.join(top, ...levels, 'file');
}

export async function resolving(fixtures: Fixtures): Promise<void> {
  await raceTo('/usr/lib', 1);
  await raceTo(fileAt(fixtures, 4), 1, '', {
    'realpathAt from a Dir': ['realpathAt from a Dir, four components', 'fs.realpathSync.native'],
  });
  await raceTo(fileAt(fixtures, 10), 7, '', {
    'realpathAt, absolute': ['realpathAt, absolute, ten components', 'fs.realpathSync.native'],
  });
  await raceTo(fileAt(fixtures, 9).replace('/level0/', '/link/'), 6, ', through one link');
}

export async function inspecting(fixtures: Fixtures): Promise<void> {
  const file = fileAt(fixtures, 4);
  using dir = opendir(path.dirname(file));
  const time = (stat: { mtimeMs: number }) => stat.mtimeMs;
  await race(`Stat of a file with ${count(file)} components`, [
    contestant('fs.statSync', () => fs.statSync(file), time),
    contestant('statAt of its name from a Dir', () => statAt(dir, 'file'), time),
  ]);
  const [missing, quiet] = [`${file}s`, { throwIfNoEntry: false }];
  await race('Stat of a missing name, with throwIfNoEntry: false', [
    contestant('fs.statSync', () => fs.statSync(missing, quiet), String),
    contestant('statAt from a Dir', () => statAt(dir, 'files', quiet), String),
  ]);
}
