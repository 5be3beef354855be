// Other builds of the package, side by side with the usual one.
import fs from 'node:fs';
import path from 'node:path';
import { buildAddon } from './build.mjs';

/** Copies the package to a directory under out/variants/, and returns that. */
export function stage(name: string): string {
  const directory = path.resolve('out/variants', name);
  for (const part of ['package.json', 'binding.gyp', 'native', 'dist']) {
    const copy = path.join(directory, part);
    fs.rmSync(copy, { recursive: true, force: true });
    // Keeping the times lets make skip what has not changed.
    fs.cpSync(part, copy, { recursive: true, preserveTimestamps: true });
  }
  return directory;
}

/** Builds the plain POSIX variant, and returns the environment that points the tests at it. */
export function buildPortable(): NodeJS.ProcessEnv {
  const GYP_DEFINES = `${process.env.GYP_DEFINES ?? ''} portable=1`;
  return { TEST_PACKAGE: buildVariant('portable', { GYP_DEFINES }), TEST_PORTABLE: '1' };
}

/** Builds a copy of the package with `env`, and returns its directory. */
export function buildVariant(name: string, env: NodeJS.ProcessEnv): string {
  const directory = stage(name);
  buildAddon(directory, env);
  return directory;
}
