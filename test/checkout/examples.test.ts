import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { hasGnuTools, isQuick } from '../support/environment';
import { du, randomTree } from '../support/forest';
import { add, bytePath, numbered, tree } from '../support/tree';

const program = (name) => path.resolve(`out/js/examples/${name}.js`);
const ENV = { ...process.env, LC_ALL: 'C.UTF-8', COLUMNS: '', INIT_CWD: undefined };

function example(name, cwd, args = [], env = {}) {
  const options = { cwd, env: { ...ENV, ...env }, encoding: 'latin1' };
  return spawnSync(process.execPath, [program(name), ...args], options);
}

function system(name, cwd, args, env = {}) {
  return execFileSync(name, args, { cwd, env: { ...ENV, ...env }, encoding: 'latin1' });
}

const sorted = (output, separator = '\n') => output.split(separator).sort();

test('npm start shows inode, type and name, resolves links, and escapes controls', () => {
  const root = tree('d/', 'f\n\x1b[2J', 'gone -> missing', 'l -> d/../d');
  const ino = (name) => `${fs.lstatSync(`${root}/${name}`).ino}`;
  const { stdout } = example('list', '/', ['root'], { INIT_CWD: `${root}/..` });
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => line.trim().split(/ {2,}/)),
  ).toEqual([
    [ino('d'), 'dir', 'd'],
    [ino('f\n\x1b[2J'), 'file', 'f\\n\\x1b[2J'],
    [ino('gone'), 'link', 'gone -> missing (ENOENT)'],
    [ino('l'), 'link', `l -> ${root}/d`],
  ]);
});

test.skipIf(isQuick).each(['list', 'du', 'find', 'ls', 'which', 'serve', 'changes'])(
  '%s takes --help',
  (name) => {
    expect(example(name, tree(), ['--help'])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^usage: /),
    });
  },
);

// The oracles are the GNU tools.
describe.runIf(hasGnuTools)('beside the system’s tools', () => {
  const listed = () =>
    tree(
      '.hidden',
      'Zebra = 12345',
      'dir/sub/f',
      'link -> dir',
      '日本語',
      ...numbered(40, 'file-'),
    );

  test.each([
    [[], ['-C', '-T0', '-w80'], {}],
    [['-a'], ['-aC', '-T0', '-w50'], { COLUMNS: '50' }],
    [['-1i'], ['-1i'], {}],
    [['-1', 'link'], ['-1', 'link'], {}],
    [['Zebra'], ['Zebra'], {}],
  ])('ls %j', (ours, theirs, env) => {
    const root = listed();
    expect(example('ls', root, ours, env).stdout).toBe(system('ls', root, theirs));
  });

  test('ls -l', () => {
    const root = listed();
    fs.chmodSync(`${root}/Zebra`, 0o6745);
    fs.chmodSync(`${root}/dir`, 0o1777);
    const env = { TZ: 'Asia/Kolkata' };
    const theirs = system('ls', root, ['-ln', '--time-style=long-iso'], env).replace(
      /^total.*\n/,
      '',
    );
    expect(example('ls', root, ['-l'], env).stdout).toBe(theirs);
  });

  test('ls -R draws a tree', () => {
    const root = tree('a/b/f', 'a/g', 'a/.git/x', 'z');
    expect(example('ls', root, ['-R']).stdout).toBe('a\n  b\n    f\n  g\nz\n');
  });

  test('du', () => {
    const root = randomTree(13);
    const [allocated, , , , name] = example('du', root).stdout.split('\n')[1].split('\t');
    expect([Number(allocated), name]).toEqual([du(root), '.']);
  });

  test.each(['-d 0 .', '-d 2 .', '-d 99 ./', 'x y', 'y x .', '-d 1 . x', '-x -d 1 x/f y y'])(
    'du %s',
    (line) => {
      const root = randomTree(15, 200);
      add(root, [`x/f = ${'x'.repeat(9000)}`, 'y/inner/g = x']);
      // Which of two directories du charges for one file depends on the file system's order.
      const twin = /[xy]/.test(line) && !line.includes('1 .') ? 'y/twin' : 'x/twin';
      fs.linkSync(`${root}/x/f`, `${root}/${twin}`);
      const rows = (output) =>
        sorted(output.replace(/\t.*\t/g, '\t').replace(/\t\.\/(?=.)/g, '\t'));
      const args = line.split(' ');
      const ours = example('du', root, args).stdout.replace(/.*\n/, '');
      const depth = args.includes('-d') ? [] : ['-s'];
      expect(rows(ours)).toEqual(rows(system('du', root, ['-B1', ...depth, ...args])));
    },
  );

  test.each([
    '.',
    './ -name *.c',
    '../root -type d,l -maxdepth 3',
    '. -mindepth 2 -type f -size +2k',
    '. -size -3 -print0',
    '. -size 1k',
  ])('find %s', (line) => {
    const root = randomTree(14, 200);
    fs.writeFileSync(bytePath(root, [0xff, 0x2e, 0x63]), 'x');
    const [start, ...tests] = line.split(' ');
    const separator = line.includes('print0') ? '\0' : '\n';
    const theirs = sorted(system('find', root, [start, '-mindepth', '1', ...tests]), separator);
    expect(theirs.length).toBeGreaterThan(5);
    expect(sorted(example('find', root, [start, ...tests]).stdout, separator)).toEqual(theirs);
  });

  test('includes finds the headers that the compiler does', () => {
    const root = tree(
      'src/main.c = #include "../lib/../lib/a.h"\n/*\n#include "no.h"\n*/\n # include "b.h"\n',
      'real/a.h = #include "../top.h"\n',
      'lib -> real',
      'include/b.h',
      'top.h',
    );
    const { stdout, status } = example('includes', root, ['-I', 'include']);
    expect([stdout.replaceAll(root, '$'), status]).toEqual([
      '$/real/a.h -> $/top.h\n$/src/main.c -> $/include/b.h\n$/src/main.c -> $/real/a.h\n',
      0,
    ]);
    const headers = system('cc', root, ['-MM', '-I', 'include', 'src/main.c']).match(/\S+\.h/g);
    const real = headers.map((header) => fs.realpathSync.native(`${root}/${header}`));
    expect(stdout.match(/(?<=-> ).*/g).sort()).toEqual(real.sort());
    expect(example('includes', root)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('"b.h"'),
    });
  });

  test('which', () => {
    const root = tree(
      'plain/tool',
      'directory/tool/',
      'first/tool',
      'second/tool -> ../first/tool',
    );
    fs.chmodSync(`${root}/first/tool`, 0o755);
    const PATH = ['missing', 'plain', 'directory', 'first', 'second']
      .map((d) => `${root}/${d}`)
      .join(':');
    expect(example('which', root, ['tool'], { PATH }).stdout).toBe(
      system('/bin/sh', root, ['-c', 'command -v tool'], { PATH }),
    );
    expect(example('which', root, ['-a', 'tool'], { PATH }).stdout).toBe(
      `${root}/first/tool\n${root}/second/tool\n`,
    );
  });
});

test('duplicates tells copies from hard links and from files of the same size', () => {
  const root = tree('a = same', 'd/b = same', 'c = diff', 'only = alone!', 'l -> a', 'e1', 'e2');
  fs.linkSync(`${root}/a`, `${root}/hard`);
  fs.linkSync(`${root}/only`, `${root}/only-again`);
  expect(example('duplicates', root).stdout).toBe('2 copies of 4 bytes:\n  a = hard\n  d/b\n');
});

// These manners are the examples' own, and say little about the package.
const COMMANDS = isQuick ? ['ls'] : ['list', 'ls', 'du', 'find', 'duplicates', 'includes', 'which'];

describe.each(COMMANDS)('%s', (name) => {
  test('exits non-zero after an error, and after a wrong option', () => {
    const root = tree();
    expect(example(name, root, ['missing'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('missing'),
    });
    expect(example(name, root, ['--wrong'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('usage'),
    });
  });

  const ODD = 'evil\x1b[2J';
  const fixture = () => {
    const root = tree(`${ODD}/a.c = #include "b.c"`, `${ODD}/b.c = #include "b.c"`);
    fs.chmodSync(`${root}/${ODD}/a.c`, 0o755);
    return { root, argument: { du: ODD, which: `${ODD}/a.c` }[name] ?? '.' };
  };

  test('ends quietly on a closed pipe', () => {
    const { root, argument } = fixture();
    // The sleep lets `true` exit, so that the first write already finds no reader.
    const script = '{ sleep 0.1; "$@"; echo "exit $?" >&2; } | true';
    const args = ['-c', script, 'sh', process.execPath, program(name), argument];
    expect(spawnSync('sh', args, { cwd: root, env: ENV, encoding: 'utf8' }).stderr).toBe(
      'exit 0\n',
    );
  });

  test.runIf(hasGnuTools)('escapes control characters on a terminal', ({ skip }) => {
    const { root, argument } = fixture();
    const env = { ...ENV, NODE: process.execPath, PROGRAM: program(name), ARGUMENT: argument };
    const args = ['-qec', '"$NODE" "$PROGRAM" "$ARGUMENT"', '/dev/null'];
    const { stdout, error } = spawnSync('script', args, { cwd: root, env, encoding: 'utf8' });
    skip(error !== undefined, 'script(1) is not installed');
    expect(stdout).toContain('evil\\x1b[2J');
    expect(stdout).not.toContain(ODD);
  });
});
