// Other JavaScript runtimes, fetched into out/runtimes/ so that no ordinary install has them.
import fs from 'node:fs';
import path from 'node:path';
import { ifStale, run } from './build.mjs';
import { hasCondaForge, installFromCondaForge } from './conda.mjs';

/** Installs one package by itself, whatever platform it is for, and returns a file of it. */
export function installBinary(name: string, version: string, file: string): string {
  const prefix = path.resolve('out/runtimes', `${name.replace('/', '-')}-${version}`);
  const output = path.join(prefix, 'node_modules', name, file);
  ifStale({ output, inputs: [], stamp: path.join(prefix, 'stamp') }, () => {
    fs.writeFileSync(path.join(prefix, 'package.json'), '{}');
    const flags = ['--force', '--ignore-scripts', '--no-save', '--no-audit', '--prefix', prefix];
    run('npm', ['install', ...flags, `${name}@${version}`], { quiet: true });
    fs.chmodSync(output, 0o755);
  });
  return output;
}

/** The copies of Node on npm are a third party's, so conda-forge's build comes first. */
export function installNode(major: string, arch: string = process.arch): string {
  if (hasCondaForge && arch === process.arch) return installFromCondaForge('nodejs', major, 'node');
  return installBinary(`node-${process.platform}-${arch}`, major, 'bin/node');
}

export function installBun(): string {
  return installBinary('@oven/bun-linux-x64-baseline', '1', 'bin/bun');
}
