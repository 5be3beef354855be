// Coverage of native/, by gcov and gcovr.
import fs from 'node:fs';
import path from 'node:path';
import { filesUnder, run } from '../support/build.mjs';
import { buildSimulation } from '../support/engine.mjs';
import { buildVariant } from '../support/variant.mjs';

const [LINUX, PORTABLE, SIMULATION] = ['counting', 'counting-portable', 'counting-simulation'];
const FLAGS = ['--coverage', '-O0', '-fprofile-update=atomic', '-fprofile-abs-path'];

const directoryOf = (name: string) => path.resolve('out/variants', name);

/** The files in which the compiler has described a build, one for each source. */
function notesOf(name: string): string[] {
  const files =
    name === SIMULATION
      ? fs.readdirSync('out').map((file) => path.resolve('out', file))
      : filesUnder(path.join(directoryOf(name), 'build'));
  return files.filter((file) => file.endsWith('.gcno'));
}

/** Makes the builds that count what they run, and sets their counts to zero. */
export function buildCounting() {
  const env = { CXXFLAGS: FLAGS.join(' '), LDFLAGS: '--coverage' };
  const builds = {
    linux: buildVariant(LINUX, { ...env, GYP_DEFINES: '' }),
    portable: buildVariant(PORTABLE, { ...env, GYP_DEFINES: 'portable=1' }),
    simulation: buildSimulation(SIMULATION, [
      ...FLAGS,
      'scripts/coverage/dump.cc',
      '-Wl,--wrap=_Exit',
    ]),
  };
  for (const notes of [LINUX, PORTABLE, SIMULATION].flatMap(notesOf)) {
    // Any user may write to these, since some tests give up root.
    const counts = notes.replace(/gcno$/, 'gcda');
    fs.writeFileSync(counts, '');
    fs.chmodSync(counts, 0o666);
  }
  return builds;
}

/** Collects one build's counts into a file that names the project's own sources. */
function collect(name: string, output: string): string {
  const file = path.join(output, `${name}.json`);
  const root = directoryOf(name);
  run('gcovr', [
    ...['--root', root, '--filter', `${root}/native/`, '--json', file],
    // Nearly every call has a branch for a failed allocation, which is not in the source.
    ...['--exclude-throw-branches', '--exclude-unreachable-branches'],
    // The simulation's counts are beside its program, and gcovr would search all below that.
    ...(name === SIMULATION
      ? ['--exclude-directories', '.*/variants$', path.resolve('out')]
      : [root]),
  ]);
  // A variant renames the sources that it merges.
  fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replaceAll('.cc.inc"', '.cc"'));
  return file;
}

/** Writes native.txt and native/index.html, and returns the totals. */
export function reportNative(output: string): string {
  const parts = [LINUX, PORTABLE, SIMULATION].map((name) => collect(name, output));
  const summary = path.join(output, 'native.json');
  fs.mkdirSync(path.join(output, 'native'));
  run('gcovr', [
    ...parts.flatMap((file) => ['--add-tracefile', file]),
    ...['--txt', path.join(output, 'native.txt'), '--json-summary', summary],
    ...['--html-details', path.join(output, 'native/index.html')],
  ]);
  const { line_percent, branch_percent } = JSON.parse(fs.readFileSync(summary, 'utf8'));
  return `native/: ${line_percent}% of lines, ${branch_percent}% of branches`;
}
