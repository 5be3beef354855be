// Programs that run native/posix/ with no Node around it.
import path from 'node:path';
import { filesUnder, ifStale, run } from './build.mjs';
import { stage } from './variant.mjs';

/** Builds `out/<name>` for Linux from the sources under `driver`, and returns its path. */
export function buildWithEngine(name: string, driver: string, flags: string[]): string {
  const output = path.resolve('out', name);
  ifStale({ output, inputs: ['native/posix', driver], settings: flags }, () => {
    const native = path.join(stage(name), 'native');
    const sources = [...filesUnder(driver), ...filesUnder(`${native}/posix`)].filter((file) =>
      /(?<!platform\/(posix|darwin))\.cc$/.test(file),
    );
    run('c++', ['-std=c++17', '-pthread', ...flags, `-I${native}`, ...sources, '-o', output]);
  });
  return output;
}

/** Builds the scheduler's simulation as `out/<name>`, and returns its path. */
export function buildSimulation(name = 'simulation', extraFlags: string[] = []): string {
  const sources = 'test/native/simulation';
  // The tiny thresholds come first on the include path.
  const flags = [`-I${sources}`, '-Og', '-U_FORTIFY_SOURCE', '-D_GLIBCXX_ASSERTIONS', '-Wl,-z,now'];
  return buildWithEngine(name, sources, [...flags, ...extraFlags]);
}
