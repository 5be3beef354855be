// Coverage of lib/, from V8's counts for the bundles in dist/.
import fs from 'node:fs';
import type { Profiler } from 'node:inspector';
import path from 'node:path';
import { CoverageReport } from 'monocart-coverage-reports';
import { filesUnder, run, tool } from '../support/build.mjs';

// Tests load the bundles from several copies of the package.
const BUNDLE = /^file:.*\/dist\/((?:index|promises|shared|load)\.js)$/;

/** Writes lib.txt and lib/index.html from the files in `counts`, and returns the totals. */
export async function reportLib(counts: string, output: string): Promise<string> {
  // The same bundles again, this time with source maps.
  const mapped = path.join(output, 'dist');
  run(tool('rolldown'), ['--config', '--dir', mapped, '--sourcemap', 'hidden'], { quiet: true });
  const read = (name: string) => fs.readFileSync(path.join(mapped, name), 'utf8');

  const report = new CoverageReport({
    outputDir: path.join(output, 'lib'),
    sourcePath: (file) => file.replace(/^.*?\blib\//, 'lib/'),
    sourceFilter: (file) => /\blib\//.test(file),
    reports: ['v8', ['text', { file: '../lib.txt', maxCols: 200 }]],
  });
  for (const file of filesUnder(counts)) {
    const entries = scriptsIn(file).flatMap((script) => {
      const name = BUNDLE.exec(script.url)?.[1];
      if (name === undefined || !fs.existsSync(path.join(mapped, `${name}.map`))) return [];
      const source = read(name);
      // Other packages have files of these names too. A script's first range is the whole of it.
      if (script.functions[0]?.ranges[0].endOffset !== source.length) return [];
      return { ...script, url: `dist/${name}`, source, sourceMap: JSON.parse(read(`${name}.map`)) };
    });
    if (entries.length > 0) await report.add(entries);
  }
  const summary = (await report.generate())?.summary;
  return `lib/: ${summary?.lines.pct}% of lines, ${summary?.branches.pct}% of branches`;
}

function scriptsIn(file: string): Profiler.ScriptCoverage[] {
  try {
    return JSON.parse(fs.readFileSync(file, 'utf8')).result;
  } catch (error) {
    // A process that is killed can leave half a file.
    if (error instanceof SyntaxError) return [];
    throw error;
  }
}
