// What a script sees: the first call of a fresh process, with nothing compiled and no memory mapped.
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Fixtures } from './fixtures.mjs';
import { type Headlines, median, printTable } from './measure.mjs';

interface Sample {
  ms: number;
  length: number;
  kibibytes: number;
}

const SAMPLER = fileURLToPath(new URL('first-call.cjs', import.meta.url));

function raceFresh(
  title: string,
  names: string[],
  directory: string,
  rounds: number,
  headlines?: Headlines,
  sampler = SAMPLER,
): void {
  const samples = names.map((): Sample[] => []);
  for (let round = 0; round < rounds; round++) {
    names.forEach((name, i) => {
      samples[i].push(
        JSON.parse(
          execFileSync(process.execPath, [sampler, name, directory], { encoding: 'utf8' }),
        ),
      );
    });
  }
  assert.equal(
    new Set(samples.flat().map(({ length }) => length)).size,
    1,
    `${title}: the counts differ`,
  );
  const peak = (some: Sample[]) =>
    `${(median(some.map((one) => one.kibibytes)) / 1024).toFixed(0)}`.padStart(8);
  printTable(
    title,
    samples.map((some, i) => [
      names[i],
      median(some.map((one) => one.ms)),
      `${peak(some)} MiB at the peak`,
    ]),
    headlines,
  );
}

export async function firstCalls(fixtures: Fixtures, tree: string): Promise<void> {
  const listers = [
    'fs.readdirSync, withFileTypes',
    'readdir',
    "readdir, sort: 'name'",
    'readdirColumns',
  ];
  const flat = fixtures.flat(100_000);
  raceFresh('First call: 100,000 entries', listers, flat, 15, {
    readdir: ['readdir, 100,000 entries, first call', 'fs.readdirSync'],
  });
  raceFresh('First call: 1,000,000 entries', listers, fixtures.flat(1_000_000), 5);
  const statters = ['fs.readdirSync and lstatSync of each', 'readdir, stat: true'];
  raceFresh('First call: 100,000 entries with stats', statters, flat, 9, {
    'readdir, stat: true': [
      'readdir with stats, 100,000 entries, first call',
      'readdirSync and lstatSync',
    ],
  });
  raceFresh('First call: the paths of a tree', ['fdir, sync', 'walk().toPaths()'], tree, 15, {
    'walk().toPaths()': ['walk, 130,000 paths, first call', 'fdir'],
  });
}

/** From a project that depends on both, so that each is found in the usual way. */
export async function loading(fixtures: Fixtures): Promise<void> {
  const project = fixtures.get('project', () => {});
  fs.rmSync(`${project}/node_modules`, { recursive: true, force: true });
  for (const part of ['package.json', 'addon.js', 'dist', 'build/Release/posix_dirent.node']) {
    fs.cpSync(part, `${project}/node_modules/posix-dirent/${part}`, { recursive: true });
  }
  for (const name of ['fdir', 'node-gyp-build']) {
    fs.cpSync(`node_modules/${name}`, `${project}/node_modules/${name}`, { recursive: true });
  }
  fs.copyFileSync(SAMPLER, `${project}/main.cjs`);
  raceFresh(
    'Loading',
    ['require of fdir', 'require of posix-dirent'],
    '',
    41,
    {},
    `${project}/main.cjs`,
  );
}
