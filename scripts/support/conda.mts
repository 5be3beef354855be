// Programs from conda-forge, where micromamba is on PATH. They are installed under out/runtimes/.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { ifStale, run } from './build.mjs';

export const hasCondaForge = !spawnSync('micromamba', ['--version']).error;

/** Installs one package with what it needs, and returns the path of its `program`. */
export function installFromCondaForge(name: string, version: string, program: string): string {
  const prefix = path.resolve('out/runtimes', `conda-${name}-${version}`);
  const output = path.join(prefix, 'bin', program);
  ifStale({ output, inputs: [], stamp: `${prefix}.stamp` }, () => {
    fs.rmSync(prefix, { recursive: true });
    const flags = ['--yes', '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
    run('micromamba', ['create', ...flags, `${name}=${version}`], { quiet: true });
  });
  return output;
}
