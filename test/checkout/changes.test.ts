import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { hasByteNames } from '../support/environment';
import { bytePath, tree, treeOnDisk } from '../support/tree';

/** What the example says that `change` did. */
function changesAfter(root, change) {
  const args = ['out/js/examples/changes.js', root, `${root}/../snapshot.json`];
  execFileSync(process.execPath, [...args, '--save']);
  change((name) => `${root}/${name}`);
  return execFileSync(process.execPath, args, { encoding: 'latin1' }).split('\n').slice(0, -1);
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
