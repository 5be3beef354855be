import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import * as posix from 'posix-dirent';
import { pack } from 'tar-stream';
import { expect, test } from 'vitest';
import { isLinux } from '../support/environment';
import { mayMount, mounted } from '../support/mounts';
import { snapshot } from '../support/operations';
import { installed, node, project } from '../support/projects';
import { add, tree } from '../support/tree';

// Checking the declarations themselves is slow, so only the test of that does it.
const TSC_FLAGS = ['--skipLibCheck', '--types', 'node', '--module', 'nodenext'];

test.each(['posix-dirent', 'posix-dirent/promises'])(
  '%s has every name for import too',
  (entry) => {
    const program = `import * as all from '${entry}'; console.log(JSON.stringify(Object.keys(all)))`;
    const { stdout } = node(project(), '--input-type=module', '-e', program);
    expect(JSON.parse(stdout)).toEqual(expect.arrayContaining(Object.keys(posix)));
  },
);

test('a default import works after it has been compiled to CommonJS', () => {
  const source = `import posix from 'posix-dirent'; import promises from 'posix-dirent/promises';
    const first: posix.Dirent = posix.readdir('.', { sort: 'name' })[0];
    console.log(first.name, promises.DT_DIR === posix.DT_DIR, typeof promises.walk);`;
  const root = project();
  fs.writeFileSync(`${root}/main.cts`, source);
  const flags = ['--strict', ...TSC_FLAGS, 'main.cts'];
  execFileSync(path.resolve('node_modules/.bin/tsc'), flags, { cwd: root });
  expect(node(root, 'main.cjs').stdout).toBe('main.cjs true function\n');
});

const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';

test('under the permission model, a load failure names the flags, and they are enough', () => {
  const root = installed();
  const own = `${root}/node_modules/posix-dirent`;
  const args = [PERMISSION, '-e', `require('${own}/dist/index.js')`];
  const { stderr } = node(root, `--allow-fs-read=${own}`, ...args);
  const flags = stderr.match(/^Fix: .* Add (.*)/m)[1].split(' ');
  expect(flags).toContain('--allow-addons');
  expect(node(root, ...flags, ...args).status).toBe(0);
  expect(node(root, `--allow-fs-read=${own}`, ...flags, ...args).status).toBe(0);
});

test('the permission flags that the manual gives are enough', () => {
  const root = installed();
  fs.writeFileSync(`${root}/app.js`, "require('posix-dirent')");
  const [command] = fs.readFileSync('docs/installing.md', 'utf8').match(/^node --permission[^`]*/m);
  const script = command.replace('node --permission', `"${process.execPath}" ${PERMISSION}`);
  expect(spawnSync('sh', ['-c', script], { cwd: root, encoding: 'utf8' })).toMatchObject({
    status: 0,
  });
});

test('under the permission model, files are read and written', () => {
  const root = tree('f = old');
  const program = `const { writeFileAt, readFileAt } = require('./');
    writeFileAt(process.argv[1], 'f', 'new', { atomic: true });
    console.log(readFileAt(process.argv[1], 'f', 'utf8'));`;
  const flags = [PERMISSION, '--allow-addons', '--allow-fs-read=*'];
  expect(node('.', ...flags, '-e', program, root).stdout).toBe('new\n');
});

test('a load failure names the platform, the cause and the fix', () => {
  const root = tree(`node_modules -> ${path.resolve('node_modules')}`);
  for (const part of ['dist', 'addon.js', 'package.json'])
    fs.cpSync(part, `${root}/${part}`, { recursive: true });
  const { stderr } = node(root, '-e', "require('./')");
  expect(stderr).toContain(`on ${process.platform}-${process.arch}`);
  expect(stderr).toContain('Cause: No native build was found');
  for (const manager of ['npm 10', 'npm 12', 'pnpm', 'Yarn', 'Bun']) {
    expect(stderr).toMatch(new RegExp(`^  ${manager}: .*posix-dirent`, 'm'));
  }
});

test('under --no-addons, a load failure says to drop that flag', () => {
  const { stderr } = node(installed(), '--no-addons', '-e', "require('posix-dirent')");
  expect(stderr).toMatch(/^Fix: Start Node without --no-addons/m);
});

test.runIf(mayMount)('on a noexec mount, a load failure names that mount', (context) => {
  const root = installed();
  const mounts = `mkdir -p 'a b' && mount -t tmpfs -o noexec none 'a b' && cp -r node_modules 'a b'`;
  const message = mounted(context, root, mounts, ({ load }) => {
    try {
      load(`${process.cwd()}/a b/node_modules/posix-dirent`);
    } catch (error) {
      return error.message;
    }
  });
  expect(message).toContain(`\nFix: ${root}/a b is mounted with noexec`);
});

test('on Windows, a load failure points to WSL', () => {
  const root = installed();
  fs.rmSync(`${root}/node_modules/posix-dirent/build`, { recursive: true });
  const program =
    "Object.defineProperty(process, 'platform', { value: 'win32' }); require('posix-dirent')";
  expect(node(root, '-e', program).stderr).toMatch(/^Fix: .*under WSL/m);
});

test('a copy that is away from its package is told to stay out of the bundle', () => {
  const root = installed();
  for (const part of ['dist', 'addon.js'])
    fs.renameSync(`${root}/node_modules/posix-dirent/${part}`, `${root}/${part}`);
  const { stderr } = node(root, 'dist/index.js');
  expect(stderr).toMatch(/^Cause: A bundler .*\nFix: Leave posix-dirent out of the bundle/m);
});

test.runIf(isLinux)('the addon calls nothing that changes the whole process, and no libuv', () => {
  const symbols = execFileSync('nm', ['-D', '-u', 'build/Release/posix_dirent.node'], {
    encoding: 'utf8',
  });
  for (const call of ['opendir', 'fdopendir', 'readdir', 'openat']) {
    expect(symbols).toMatch(new RegExp(` ${call}(64)?\\b`));
  }
  expect(symbols).not.toMatch(
    / (f?chdir|setlocale|umask|setrlimit|signal|sigaction|uv_|readdir(64)?_r)|filesystem/,
  );
});

test('the declarations stand alone, have no any, and follow the encoding', () => {
  const root = project();
  fs.copyFileSync('test/checkout/consumer.ts', `${root}/consumer.mts`);
  const flags = ['--strict', '--exactOptionalPropertyTypes', '--noEmit', '--types', 'node'];
  const tsc = [
    path.resolve('node_modules/.bin/tsc'),
    ...flags,
    '--module',
    'nodenext',
    'consumer.mts',
  ];
  expect(spawnSync(tsc[0], tsc.slice(1), { cwd: root, encoding: 'utf8' })).toMatchObject({
    stdout: '',
    status: 0,
  });

  for (const file of fs
    .readdirSync('dist', { recursive: true })
    .filter((f) => f.endsWith('.d.ts'))) {
    const code = fs.readFileSync(`dist/${file}`, 'utf8').replace(/\/\*[\s\S]*?\*\//g, '');
    expect(code, file).not.toMatch(/\bany\b/);
  }
});

test.each([
  ['posix-dirent', 'sync'],
  ['posix-dirent/promises', 'async'],
])('%s exports every type that its functions name', (entry, file) => {
  const declarations = [file, 'shared'].map((name) => fs.readFileSync(`dist/${name}.d.ts`, 'utf8'));
  const code = declarations
    .join('')
    .replace(/\/\*[\s\S]*?\*\/|^(import|export (type|\{|\*)).*/gm, '');
  const nodes = /^(Buffer(Encoding)?|Promise|(Read|Write)Stream)$/;
  const names = [...new Set(code.match(/\b[A-Z]\w+/g))].filter((name) => !nodes.test(name));
  expect(names).toContain('NewTime');
  const root = project(`types.mts = import type { ${names} } from '${entry}';`);
  const flags = ['--noEmit', ...TSC_FLAGS, 'types.mts'];
  expect(
    String(spawnSync(path.resolve('node_modules/.bin/tsc'), flags, { cwd: root }).stdout),
  ).toBe('');
});

test('every function and class has a heading in docs/api.md', () => {
  const headings = fs
    .readFileSync('docs/api.md', 'utf8')
    .match(/^### .*/gm)
    .join();
  const names = Object.keys(posix).filter((name) => typeof posix[name] === 'function');
  expect(names.filter((name) => !headings.includes(`\`${name}\``))).toEqual([]);
});

/** An archive with two honest entries among its attempts to get out. */
async function hostileArchive() {
  const archive = pack();
  archive.entry({ name: 'docs/a.txt', mode: 0o4755 }, 'honest');
  archive.entry({ name: 'copy', type: 'link', linkname: 'docs/a.txt' });
  archive.entry({ name: '../escaped' }, 'x');
  archive.entry({ name: 'up', type: 'symlink', linkname: '..' });
  archive.entry({ name: 'stolen', type: 'link', linkname: '../src/index.ts' });
  archive.finalize();
  return await buffer(archive);
}

const documents = ['README.md', ...fs.readdirSync('docs').map((name) => `docs/${name}`)].filter(
  (name) => name.endsWith('.md'),
);
const samples = documents.flatMap((file) =>
  Array.from(fs.readFileSync(file, 'utf8').matchAll(/^```js\n([\s\S]*?)^```/gm), ([, code], i) => [
    file,
    i + 1,
    code,
  ]),
);

// A sample that ends in "// Prints:" and further comment lines must print just those, in any order.
test.runIf(isLinux).each(samples)('the code in %s, sample %i, runs', async (file, _index, code) => {
  const root = project();
  add(root, [
    'src/index.ts',
    'src/index.test.ts',
    'src/debug.log',
    'src/lib/util.ts',
    'src/node_modules/x/skipped.ts',
    'src/.gitignore = node_modules/\n*.log\n',
    'public/index.html = hello',
  ]);
  fs.writeFileSync(`${root}/upload.tar`, await hostileArchive());
  const name = code.includes('require(') ? 'sample.cjs' : 'sample.mjs';
  fs.writeFileSync(`${root}/${name}`, code);
  const before = snapshot(root);
  const { stdout, stderr, status } = node(root, name);
  expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
  const printed = code.split('// Prints:\n')[1]?.replaceAll('// ', '');
  if (printed) expect(stdout.split('\n').sort()).toEqual(printed.split('\n').sort());
  // People paste these into their projects.
  if (file === 'README.md') expect(snapshot(root)).toEqual(before);
});

test('every link in the shipped pages leads to something that is shipped', () => {
  const anchors = (file) =>
    Array.from(fs.readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  for (const file of documents) {
    for (const [, link, anchor] of fs
      .readFileSync(file, 'utf8')
      .matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
      const target = link ? path.join(path.dirname(file), link) : file;
      expect(
        [fs.existsSync(target), /^(docs\/|examples|README|CONTRIBUTING|LICENSE)/.test(target)],
        target,
      ).toEqual([true, true]);
      if (anchor) expect(anchors(target), `${file}: ${link}`).toContain(anchor);
    }
  }
});
