// One path: realpathAt against node:fs.
import fs from 'node:fs';
import { opendir, realpathAt } from 'posix-dirent';
import type { Fixtures } from './fixtures.mjs';
import { contestant, race } from './measure.mjs';

const same = (path: string) => path;
const components = (path: string) => path.split('/').filter(Boolean);

async function raceTo(base: string, path: string): Promise<void> {
  using dir = opendir(base);
  const whole = `${base}/${path}`.replace('//', '/');
  await race(`Resolving ${components(whole).length} components in all`, [
    contestant('fs.realpathSync.native', () => fs.realpathSync.native(whole), same),
    contestant('realpathAt from a Dir', () => realpathAt(dir, path), same),
  ]);
}

export async function resolving(fixtures: Fixtures): Promise<void> {
  const levels = Math.max(1, 10 - components(fixtures.root).length - 1);
  const path = Array.from({ length: levels }, (_, i) => `level${i}`).join('/');
  const base = fixtures.get('nested', (at) => fs.mkdirSync(`${at}/${path}`, { recursive: true }));
  await raceTo(base, path);
  await raceTo('/', 'usr/lib');
}
