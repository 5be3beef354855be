import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hasByteNames, scaled } from '../support/environment';
import { output } from '../support/files';
import { attempt } from '../support/process';
import { add, bytePath, tree, treeOnDisk } from '../support/tree';

// With its clock a minute ahead, the example trusts the times of a tree that has just been made.
const LATER = '--import=data:text/javascript,const now = Date.now; Date.now = () => now() + 6e4';

/** What the example says that `change` did. `flags` are Node's, for saving the snapshot. */
function changesAfter(root, change, flags = [LATER]) {
  const args = ['out/js/examples/changes.js', root, `${root}/../snapshot.json`];
  execFileSync(process.execPath, [...flags, ...args, '--save']);
  change((name) => `${root}/${name}`);
  return execFileSync(process.execPath, args, { encoding: 'latin1' }).split('\n').slice(0, -1);
}

function editSnapshot(root, edit) {
  const file = `${root}/../snapshot.json`;
  fs.writeFileSync(file, JSON.stringify(edit(JSON.parse(fs.readFileSync(file, 'utf8')))));
}

test('without a snapshot, it says how to make one', () => {
  const args = ['out/js/examples/changes.js', tree(), `${tree()}/none.json`];
  const { stderr, status } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect([stderr, status]).toEqual([expect.stringContaining('with --save'), 1]);
});

test('added, removed, modified and renamed are told apart', () => {
  const root = tree('same', 'edited = 1', 'saved = 1', 'moved', 'gone', 'd/inner', 'linked');
  const lines = changesAfter(root, (at) => {
    fs.writeFileSync(at('new'), '');
    fs.appendFileSync(at('edited'), '2');
    fs.writeFileSync(at('draft'), '2');
    fs.renameSync(at('draft'), at('saved'));
    fs.renameSync(at('d'), at('e'));
    fs.renameSync(at('moved'), at('e/here'));
    fs.linkSync(at('linked'), at('twin'));
    fs.unlinkSync(at('gone'));
  });
  expect(lines.sort()).toEqual([
    'added new',
    'added twin',
    'modified edited',
    'modified saved',
    'removed gone',
    'renamed d -> e',
    'renamed d/inner -> e/inner',
    'renamed moved -> e/here',
  ]);
});

test('a reused inode is not a rename', (context) => {
  const root = treeOnDisk('old');
  const { ino } = fs.statSync(`${root}/old`);
  const lines = changesAfter(root, (at) => {
    fs.unlinkSync(at('old'));
    // Lower numbers may be free too.
    for (let i = 0; i < 5000 && !fs.existsSync(at('new')); i++) {
      fs.writeFileSync(at(`../try${i}`), '');
      if (fs.statSync(at(`../try${i}`)).ino === ino) fs.renameSync(at(`../try${i}`), at('new'));
    }
  });
  context.skip(!fs.existsSync(`${root}/new`), 'the file system did not reuse the inode');
  expect(lines).toEqual(['removed old', 'added new']);
});

test.runIf(hasByteNames)('a name that is not UTF-8 survives the snapshot', () => {
  const root = tree();
  fs.writeFileSync(bytePath(root, [0xff]), '');
  const rename = (at) => fs.renameSync(bytePath(root, [0xff]), at('plain'));
  expect(changesAfter(root, rename)).toEqual(['renamed \xff -> plain']);
});

test('a directory is listed only if its times have changed, or are too new to trust', () => {
  // An entry that is missing from the snapshot shows which directories are listed.
  const unseen = (flags) => {
    const root = tree('calm/unseen', 'busy/unseen');
    const change = (at) => {
      editSnapshot(root, (files) => files.filter(({ path }) => !path.endsWith('unseen')));
      fs.utimesSync(at('busy'), 1, 1);
    };
    return changesAfter(root, change, flags).sort();
  };
  expect(unseen([LATER])).toEqual(['added busy/unseen']);
  const justMade = `--import=data:text/javascript,Date.now = () => ${Date.now() - 1000}`;
  expect(unseen([justMade])).toEqual(['added busy/unseen', 'added calm/unseen']);
});

test('a directory whose modification time has been put back is still listed', () => {
  const root = treeOnDisk('d/old');
  fs.utimesSync(`${root}/d`, 5, 5);
  const lines = changesAfter(root, (at) => {
    fs.writeFileSync(at('d/new'), '');
    fs.utimesSync(at('d'), 5, 5);
  });
  expect(lines).toEqual(['added d/new']);
});

test('a directory that is now a link to itself, elsewhere, has gone with its contents', () => {
  const root = tree('d/sub/f');
  const lines = changesAfter(root, (at) => {
    fs.renameSync(at('d'), at('../elsewhere'));
    fs.symlinkSync('../elsewhere', at('d'));
  });
  expect(lines).toEqual(['modified d', 'removed d/sub', 'removed d/sub/f']);
});

test('a snapshot with no stamps and no root is still understood', () => {
  const root = tree('same', 'd/gone');
  const lines = changesAfter(root, (at) => {
    editSnapshot(root, (files) => files.slice(1).map(({ stamp, ...rest }) => rest));
    fs.writeFileSync(at('new'), '');
    fs.unlinkSync(at('d/gone'));
  });
  expect(lines).toEqual(['removed d/gone', 'added new']);
});

test.runIf(spawnSync('git', ['--version']).status === 0)(
  'after random changes, it names the files that git status does',
  () => {
    // The names of files start with f. Git tracks no directories, so those are not compared.
    const directory = fc.constantFrom('', 'a/', 'b/', 'a/c/', 'n/', 'n/m/');
    const file = fc
      .tuple(directory, fc.constantFrom('f1', 'f2', 'f3'))
      .map((parts) => parts.join(''));
    const subdirectory = directory.filter(Boolean);
    const step = fc.oneof(
      fc.tuple(fc.constantFrom('write', 'remove', 'chmod'), file),
      fc.tuple(fc.constant('move'), file, file),
      fc.tuple(fc.constant('remove'), subdirectory),
      fc.tuple(fc.constant('move'), subdirectory, subdirectory),
    );
    const property = fc.property(fc.array(step, { minLength: 5, maxLength: 5 }), (steps) => {
      const names = ['', 'a/', 'b/', 'a/c/'].flatMap((dir) => [`${dir}f1`, `${dir}f2`]);
      const root = tree(...names.map((name) => `${name} = ${name}`));
      const git = (...args) =>
        output('git', `--git-dir=${root}/../git`, `--work-tree=${root}`, ...args);
      git('init', '--quiet');
      git('add', '--all');
      const lines = changesAfter(root, (at) => {
        const actions = {
          write: (path) => add(root, [`${path} = some longer content`]),
          remove: (path) => fs.rmSync(at(path), { recursive: true }),
          chmod: (path) => fs.chmodSync(at(path), 0o755),
          move: (from, to) => fs.renameSync(at(from), at(to)),
        };
        for (const [name, ...paths] of steps) attempt(() => actions[name](...paths));
      });
      // The second column compares the work tree with the index.
      const status = git('status', '--porcelain', '--no-renames', '--untracked-files=all');
      const theirs = Array.from(status.matchAll(/^.[^ ] (.*)/gm), ([, path]) => path);
      const ours = lines.flatMap((line) => line.split(' ')).filter((word) => /f\d$/.test(word));
      expect([...new Set(ours)].sort()).toEqual(theirs.sort());
    });
    fc.assert(property, { seed: 5, numRuns: scaled(15) });
  },
);
