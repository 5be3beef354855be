// Installs the tarball with each package manager, by the commands that users are given.
import assert from 'node:assert';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { nodeHeaders, run } from './build.mjs';
import { serveTarball } from './registry.mjs';
import { installBinary, installBun, installNode } from './runtimes.mjs';
import { outputOf } from './tools.mjs';

const commandsOf = (name: string, version: string) => () =>
  installBinary(name, version, 'package.json').replace(/(.*node_modules).*/, '$1/.bin');

/** `label` begins its line in the load error. */
const MANAGERS = [
  { title: 'npm 10', label: 'npm 10', command: 'npm', bin: commandsOf('npm', '10') },
  { title: 'npm 12', label: 'npm 12', command: 'npm', bin: commandsOf('npm', '12') },
  { title: 'pnpm 11', label: 'pnpm', command: 'pnpm', bin: commandsOf('pnpm', '11') },
  { title: 'pnpm 12', label: 'pnpm', command: 'pnpm', bin: commandsOf('pnpm', '12') },
  { title: 'Yarn 4', label: 'Yarn', command: 'yarn', bin: commandsOf('@yarnpkg/cli-dist', '4') },
  { title: 'Bun', label: 'Bun', command: 'bun', bin: () => path.dirname(installBun()) },
];
type Manager = (typeof MANAGERS)[number];

/** The first line of `file` that `pattern` finds. */
function commandIn(file: string, pattern: string): string {
  const [command] = fs.readFileSync(file, 'utf8').match(new RegExp(`^${pattern}`, 'm')) ?? [];
  assert(command, `${file} has no ${pattern}`);
  return command;
}

/** An empty project in `parent`, with caches of its own. */
function project(parent: string, manager: Manager, registry: string) {
  const cwd = fs.mkdtempSync(`${parent}/project-`);
  fs.writeFileSync(`${cwd}/package.json`, '{}');
  fs.writeFileSync(`${cwd}/.npmrc`, `registry=${registry}\n`);
  fs.copyFileSync('test/smoke.mjs', `${cwd}/smoke.mjs`);
  const inherited = Object.keys(process.env).filter((name) => name.startsWith('npm_'));
  const env = {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    ...nodeHeaders(),
    PATH: [manager.bin(), path.dirname(installNode('26')), process.env.PATH].join(':'),
    CXXFLAGS: '-O0',
    JOBS: 'max',
    BUN_INSTALL_CACHE_DIR: `${cwd}/.cache/bun`,
    XDG_CACHE_HOME: `${cwd}/.cache`,
    XDG_DATA_HOME: `${cwd}/.data`,
    YARN_ENABLE_IMMUTABLE_INSTALLS: 'false',
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_UNSAFE_HTTP_WHITELIST: '127.0.0.1',
  };
  const smoke = `${manager.command === 'yarn' ? 'yarn node' : 'node'} smoke.mjs`;
  const attempt = (command: string) =>
    spawnSync('sh', ['-c', command], { cwd, env: { ...process.env, ...env }, encoding: 'utf8' });
  const type = (command: string) => {
    console.log(`${manager.title}: ${command}`);
    run('sh', ['-ec', command], { cwd, env, quiet: true });
  };
  return { smoke, attempt, type };
}

function withoutBinaries(tarball: string, parent: string): string {
  const cwd = fs.mkdtempSync(`${parent}/bare-`);
  run('tar', ['-xzf', tarball, '--exclude=package/prebuilds'], { cwd });
  run('tar', ['-czf', 'bare.tgz', 'package'], { cwd });
  return `${cwd}/bare.tgz`;
}

/** Each build takes half a minute, so unless `thorough`, only npm 12 makes one. */
export async function tryManagers(
  tarball: string,
  parent: string,
  thorough: boolean,
): Promise<void> {
  const whole = await serveTarball(tarball);
  for (const manager of MANAGERS) {
    const { smoke, type } = project(parent, manager, whole);
    type(commandIn('README.md', `${manager.command} (install|add) .*posix-dirent`));
    type(smoke);
  }

  console.log('\nWith no binary in the tarball:');
  const bare = await serveTarball(withoutBinaries(tarball, parent));
  for (const manager of MANAGERS.filter(({ title }) => thorough || title === 'npm 12')) {
    const { smoke, attempt, type } = project(parent, manager, bare);
    // pnpm exits with 1 after blocking the script. npm 10 blocks it only when told to.
    attempt(
      `${manager.command} add posix-dirent ${manager.title === 'npm 10' ? '--ignore-scripts' : ''}`,
    );
    const { stderr } = attempt(smoke);
    const advice = stderr.match(new RegExp(`^  ${manager.label}: +(.*)`, 'm'));
    assert(advice, `${manager.title} got no advice: ${stderr}`);
    type(advice[1]);
    type(smoke);
  }

  console.log('\nFrom a git URL, at the last commit:');
  const commit = outputOf('git', 'rev-parse', 'HEAD').trim();
  const { smoke, type } = project(parent, MANAGERS[1], bare);
  const install = commandIn('docs/installing.md', 'npm install --allow-git.*\\n.*');
  type(install.replace('GIT_URL', `git+${pathToFileURL('.')}#${commit}`));
  type(smoke);
}
