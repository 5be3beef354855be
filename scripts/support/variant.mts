// Other builds of the package, side by side with the usual one.
import fs from 'node:fs';
import path from 'node:path';
import { buildAddon } from './build.mjs';

/** Builds a copy of the package under out/variants/ with `env`, and returns its directory. */
export function buildVariant(name: string, env: NodeJS.ProcessEnv): string {
  const directory = path.resolve('out/variants', name);
  for (const part of ['package.json', 'binding.gyp', 'native', 'dist']) {
    const copy = path.join(directory, part);
    fs.rmSync(copy, { recursive: true, force: true });
    // Keeping the times lets make skip what has not changed.
    fs.cpSync(part, copy, { recursive: true, preserveTimestamps: true });
  }
  buildAddon(directory, env);
  return directory;
}
