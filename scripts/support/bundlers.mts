// Builds a small app with each bundler, and runs it where only the bundler's output is deployed.
import assert from 'node:assert';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { compileLibrary, run } from './build.mjs';

/** To be installed beside the package, in the project that is bundled. */
export const BUNDLERS = [
  '@vercel/ncc@0.45',
  '@vercel/nft@1',
  'esbuild@0.28',
  'webpack@5',
  'webpack-cli@6',
];

const BODY = `promises.readdir('/').then((entries) => {
  console.log(entries.length > 0 && entries[0] instanceof posix.Dirent && posix.realpathAt('/', '.'));
});`;
const APPS = {
  'app.cjs': `const posix = require('posix-dirent');
    const promises = require('posix-dirent/promises'); ${BODY}`,
  'app.mjs': `import * as posix from 'posix-dirent';
    import * as promises from 'posix-dirent/promises'; ${BODY}`,
};

const TRACE = `const fs = require('node:fs');
const [app, out] = process.argv.slice(1);
require('@vercel/nft').nodeFileTrace([app]).then(({ fileList }) => {
  for (const file of fileList) fs.cpSync(file, out + '/' + file);
});`;

/** Each writes into `out`, and returns the name of the file to run. */
function builders(cwd: string, app: string, out: string) {
  const command = (name: string, ...args: string[]) =>
    run(`${cwd}/node_modules/.bin/${name}`, args, { cwd, quiet: true });
  return {
    ncc(): string {
      command('ncc', 'build', app, '--out', out);
      return `index${path.extname(app)}`;
    },
    nft(): string {
      run(process.execPath, ['-e', TRACE, app, out], { cwd });
      return app;
    },
    esbuild(setting = ''): string {
      const format = app.endsWith('.mjs') ? '--format=esm' : '--format=cjs';
      const flags = ['--bundle', '--platform=node', format, `--outfile=${out}/${app}`, setting];
      command('esbuild', app, ...flags.filter(Boolean));
      return app;
    },
    webpack(setting = ''): string {
      const config = `{ mode: 'production', target: 'node', entry: './${app}', ${setting} }`;
      fs.writeFileSync(`${cwd}/webpack.config.js`, `module.exports = ${config}`);
      command('webpack', '--output-path', out);
      return 'main.js';
    },
  };
}

function start(file: string): string {
  const { stdout, stderr } = spawnSync(process.execPath, [file], { encoding: 'utf8' });
  return stdout + stderr;
}

/** `project` has the package and the BUNDLERS. No node_modules may lie above `parent`. */
export function tryBundlers(project: string, parent: string): void {
  const otherAddon = path.resolve('out/other-addon.so');
  compileLibrary(otherAddon, ['test/native/other_addon.cc']);

  for (const [app, source] of Object.entries(APPS)) {
    fs.writeFileSync(`${project}/${app}`, source);
    for (const name of ['ncc', 'nft'] as const) {
      console.log(`${name}, from ${app}`);
      const out = fs.mkdtempSync(`${parent}/deployed-`);
      assert.equal(start(`${out}/${builders(project, app, out)[name]()}`), '/\n');
    }

    for (const name of ['esbuild', 'webpack'] as const) {
      console.log(`${name}, from ${app}`);
      const out = fs.mkdtempSync(`${parent}/deployed-`);
      const build = builders(project, app, out)[name];
      const bundle = `${out}/${build()}`;
      const settingInError = (): string => {
        const advice = new RegExp(`^Cause: A bundler[^]*^  ${name}: (.*)`, 'm');
        const output = start(bundle);
        const [, setting] = advice.exec(output) ?? assert.fail(output);
        assert.doesNotMatch(output, /^Fix: Install/m);
        return setting;
      };
      const setting = settingInError();
      fs.cpSync(otherAddon, `${out}/build/Release/other.node`);
      assert.equal(settingInError(), setting);

      build(setting);
      for (const needed of ['node_modules/posix-dirent', 'node_modules/node-gyp-build']) {
        fs.cpSync(`${project}/${needed}`, `${out}/${needed}`, { recursive: true });
      }
      assert.equal(start(bundle), '/\n');
    }
  }
}
