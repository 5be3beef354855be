// Other builds of the package, side by side with the usual one.
import fs from 'node:fs';
import path from 'node:path';
import { buildAddon, filesUnder } from './build.mjs';

/**
 * Has the first source in `folder` include the others, which are left empty. Most of a build's time
 * goes to reading the same headers again, so this is several times as fast.
 */
function merge(folder: string): void {
  // binding.gyp chooses among the platform's files.
  const sources = filesUnder(folder).filter((file) => /(?<!platform\/\w+)\.cc$/.test(file));
  for (const file of sources) fs.renameSync(file, `${file}.inc`);
  const includes = sources.map((file) => `#include "${file}.inc"\n`).join('');
  for (const file of sources) fs.writeFileSync(file, file === sources[0] ? includes : '');
}

/** Copies the package to a directory under out/variants/, and returns that. */
export function stage(name: string): string {
  const directory = path.resolve('out/variants', name);
  for (const part of ['package.json', 'addon.js', 'binding.gyp', 'native', 'dist']) {
    const copy = path.join(directory, part);
    fs.rmSync(copy, { recursive: true, force: true });
    fs.cpSync(part, copy, { recursive: true });
  }
  for (const folder of ['binding', 'posix']) merge(path.join(directory, 'native', folder));
  return directory;
}

/** Builds the plain POSIX variant, and returns the environment that points the tests at it. */
export function buildPortable(): NodeJS.ProcessEnv {
  const GYP_DEFINES = `${process.env.GYP_DEFINES ?? ''} portable=1`;
  return { TEST_PACKAGE: buildVariant('portable', { GYP_DEFINES }), TEST_PORTABLE: '1' };
}

/** Builds a copy of the package with `env`, and returns its directory. */
export function buildVariant(name: string, env: NodeJS.ProcessEnv, headers: string[] = []): string {
  const directory = stage(name);
  buildAddon(directory, env, headers);
  return directory;
}
