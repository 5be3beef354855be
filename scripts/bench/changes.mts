// examples/changes.ts beside git status, each as a whole process, on a tree with a few changes.
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { DT_REG, walk } from 'posix-dirent';
import { outputOf, reportMissing } from '../support/tools.mjs';
import type { Fixtures } from './fixtures.mjs';
import { contestant, race } from './measure.mjs';

/** The paths at the ends of the lines. */
const pathsIn = (text: string) => (text.match(/\S+$/gm) ?? []).sort();

export async function rescanning(fixtures: Fixtures): Promise<void> {
  if (reportMissing(['git'])) return;
  const root = fixtures.sourceTree();
  const state = fs.mkdtempSync(`${fixtures.root}/rescan-`);
  const git = (...args: string[]) =>
    outputOf('git', `--git-dir=${state}/git`, `--work-tree=${root}`, ...args);
  const example = (...args: string[]) =>
    outputOf(process.execPath, 'out/js/examples/changes.js', root, ...args);

  // Neither trusts the times of a file that has just changed.
  await setTimeout(2500);
  git('init', '--quiet');
  git('add', '--all');
  const author = ['-c', 'user.name=bench', '-c', 'user.email=bench@example.invalid'];
  git(...author, '-c', 'gc.auto=0', 'commit', '--quiet', '--message=All');
  example(`${state}/snapshot`, '--save');

  const edited = walk(root, { types: [DT_REG], sort: 'name' })
    .toPaths()
    .filter((_, i) => i % 4000 === 0);
  const contents = edited.map((path) => fs.readFileSync(path));
  try {
    for (const path of edited) fs.appendFileSync(path, 'more');
    for (const path of edited) fs.writeFileSync(`${path}.new`, '');
    await race(
      'Finding 10 edited and 10 new files among 40,000, as a whole process',
      [
        contestant('git status', () => git('status', '--porcelain', '-uall'), pathsIn),
        contestant('changes', () => example(`${state}/snapshot`), pathsIn),
        contestant('changes --save, which walks it all', () => example(`${state}/again`, '--save')),
        contestant('Node, doing nothing', () => outputOf(process.execPath, '-e', '')),
      ],
      { rounds: 11 },
    );
  } finally {
    for (const [i, path] of edited.entries()) {
      fs.writeFileSync(path, contents[i]);
      fs.rmSync(`${path}.new`, { force: true });
    }
    fs.rmSync(state, { recursive: true });
  }
}
