// What the set-up and the other scripts build with. It is plain JavaScript because it runs before
// TypeScript is installed. Paths are relative to the project's root, where npm runs scripts.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { reportMissing } from './tools.mjs';

/** What node-gyp needs, unless it is told of others. */
export const BUILD_TOOLS = ['python3', 'make', 'c++'];

/**
 * Runs a program to its end, and exits if it fails.
 * @param {string} program
 * @param {string[]} args
 * @param {{ cwd?: string, env?: NodeJS.ProcessEnv, quiet?: boolean, uses?: string[] }} [options]
 *   `env` is added to ours; `quiet` shows the output only on failure; `uses` names the programs that
 *   this one starts, so that a failure can say which are missing.
 */
export function run(program, args, { cwd, env, quiet, uses = [] } = {}) {
  const result = spawnSync(program, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: quiet ? 'pipe' : 'inherit',
    maxBuffer: Number.POSITIVE_INFINITY,
  });
  if (result.status === 0) return;
  for (const output of [result.stdout, result.stderr]) if (output) process.stderr.write(output);
  const reason = result.error?.message ?? result.signal ?? `exit code ${result.status}`;
  console.error(`${[program, ...args].join(' ')} failed: ${reason}`);
  reportMissing([program, ...uses]);
  process.exit(result.status || 1);
}

/**
 * The path of a development dependency's command.
 * @param {string} name
 */
export function tool(name) {
  return path.resolve('node_modules/.bin', name);
}

/**
 * @param {string} at
 * @returns {string[]} every file at or below `at`
 */
export function filesUnder(at) {
  if (!fs.statSync(at).isDirectory()) return [at];
  return fs.readdirSync(at).flatMap((name) => filesUnder(path.join(at, name)));
}

/**
 * @typedef {object} Recipe
 * @property {string} output
 * @property {string[]} inputs files and directories
 * @property {unknown} [settings] whatever else the output depends on
 * @property {string} [stamp] the file that records these; by default it is next to `output`
 */

/** @param {Recipe} recipe */
function digestOf({ inputs, settings }) {
  const hash = createHash('sha256').update(JSON.stringify([settings, process.platform]));
  for (const file of inputs.flatMap(filesUnder)) hash.update(file).update(fs.readFileSync(file));
  return hash.digest('hex');
}

/** @param {Recipe} recipe */
const stampOf = (recipe) => recipe.stamp ?? `${recipe.output}.stamp`;

/**
 * Whether the output exists, and was made from the same inputs and settings.
 * @param {Recipe} recipe
 */
export function isFresh(recipe) {
  const stamp = stampOf(recipe);
  if (!fs.existsSync(recipe.output) || !fs.existsSync(stamp)) return false;
  return fs.readFileSync(stamp, 'utf8') === digestOf(recipe);
}

/**
 * @param {Recipe} recipe
 * @param {() => void} make
 */
export function ifStale(recipe, make) {
  if (isFresh(recipe)) return;
  const [stamp, digest] = [stampOf(recipe), digestOf(recipe)];
  console.error(`making ${path.relative('.', recipe.output)}`);
  fs.rmSync(stamp, { force: true });
  fs.mkdirSync(path.dirname(recipe.output), { recursive: true });
  make();
  fs.mkdirSync(path.dirname(stamp), { recursive: true });
  fs.writeFileSync(stamp, digest);
}

/** Points node-gyp at the headers that came with this Node, which spares it a download. */
export function nodeHeaders() {
  const prefix = path.dirname(path.dirname(process.execPath));
  const shipped = fs.existsSync(path.join(prefix, 'include/node/node_api.h'));
  return shipped ? { npm_config_nodedir: prefix } : {};
}

/**
 * Builds the addon of the package in `directory`.
 * @param {string} directory
 * @param {NodeJS.ProcessEnv} [env] such as GYP_DEFINES or CXXFLAGS
 * @param {string[]} [headers] directories of headers that `env` adds
 */
export function buildAddon(directory, env = {}, headers = []) {
  const { GYP_DEFINES, CXX, CXXFLAGS, LDFLAGS } = { ...process.env, ...env };
  const recipe = {
    output: path.join(directory, 'build/Release/posix_dirent.node'),
    inputs: ['binding.gyp', 'native', 'package-lock.json', ...headers],
    settings: [GYP_DEFINES, CXX, CXXFLAGS, LDFLAGS],
  };
  ifStale(recipe, () => {
    const options = { cwd: directory, env: { ...nodeHeaders(), ...env }, quiet: true };
    run(tool('node-gyp'), ['configure', 'build', '--jobs', 'max'], {
      ...options,
      uses: BUILD_TOOLS,
    });
  });
}

/** The directory that holds node_api.h. */
export function nodeIncludes() {
  const prefix =
    nodeHeaders().npm_config_nodedir ??
    path.join(os.homedir(), '.cache/node-gyp', process.versions.node);
  return path.join(prefix, 'include/node');
}

/**
 * Compiles a small shared library that may call Node-API, for the tests or the benchmarks.
 * @param {string} output
 * @param {string[]} sources with the headers that they include
 */
export function compileLibrary(output, sources) {
  const linking = process.platform === 'darwin' ? '-Wl,-undefined,dynamic_lookup' : '-Wl,-z,lazy';
  const flags = ['-std=c++17', '-O2', '-Wall', '-Wextra', '-fPIC', '-shared', linking];
  const units = sources.filter((file) => file.endsWith('.cc'));
  ifStale({ output, inputs: sources }, () =>
    run('c++', [...flags, `-I${nodeIncludes()}`, ...units, '-o', output, '-ldl']),
  );
}
