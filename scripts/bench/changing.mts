// Removing a tree, and opening a file under confinement.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { AT_FDCWD, close, openAt, opendir, removeAt } from 'posix-dirent';
import * as promises from 'posix-dirent/promises';
import { type Fixtures, growTree } from './fixtures.mjs';
import { contestant, race } from './measure.mjs';

export async function removing(fixtures: Fixtures): Promise<void> {
  const victim = `${fixtures.get('removal', () => {})}/victim`;
  const prepare = () => {
    fs.rmSync(victim, { recursive: true, force: true });
    fs.mkdirSync(victim);
    growTree(victim, 5800, 44_200);
    execFileSync('sync');
  };
  const remover = (name: string, run: () => unknown) => ({
    ...contestant(name, run, () => fs.existsSync(victim)),
    prepare,
  });
  const entrants = [
    remover('rm -rf', () => execFileSync('rm', ['-rf', victim])),
    remover('fs.rmSync', () => fs.rmSync(victim, { recursive: true })),
    remover('removeAt', () => removeAt(AT_FDCWD, victim, { recursive: true })),
  ];
  await race('Removing 50,000 entries', entrants, {
    rounds: 5,
    headlines: { removeAt: ['removeAt, 50,000 entries', 'rm -rf'] },
  });

  const ofEmpty = (name: string, run: () => unknown) => ({
    ...remover(name, run),
    prepare: () => fs.mkdirSync(victim),
  });
  const recursive = true;
  const later = [
    ofEmpty('fs.promises.rm', () => fs.promises.rm(victim, { recursive })),
    ofEmpty('removeAt, /promises', () => promises.removeAt(AT_FDCWD, victim, { recursive })),
  ];
  await race('Removing an empty directory recursively', later, { rounds: 5001 });
}

export async function confinedOpening(fixtures: Fixtures): Promise<void> {
  const path = 'assets/img/icons/small/logo.svg';
  const root = fixtures.get('site', (at) => {
    fs.mkdirSync(`${at}/assets/img/icons/small`, { recursive: true });
    fs.writeFileSync(`${at}/${path}`, '');
  });
  using dir = opendir(root, { beneath: true });
  const checkThenOpen = () => {
    const real = fs.realpathSync.native(`${root}/${path}`);
    if (!real.startsWith(`${root}/`)) throw new Error('Outside the root');
    fs.closeSync(fs.openSync(real, 'r'));
  };
  await race('Opening and closing a file five components inside a root', [
    contestant('realpath, prefix check, openSync, closeSync', checkThenOpen),
    contestant('confined openAt and close', () => close(openAt(dir, path))),
  ]);
}
