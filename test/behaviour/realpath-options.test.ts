// Every option of realpathAt, from every kind of base, on random trees of links.
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { AT_FDCWD, opendir, toBytes } from 'posix-dirent';
import { expect, onTestFinished, test } from 'vitest';
import { hasByteNames, isLinux, scaled } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import { plant, randomLinkTree, randomPath } from '../support/links';
import { outcomeOf } from '../support/process';
import { resolved } from '../support/resolving';
import { tree } from '../support/tree';

const O_PATH = 0o10000000;

/** Plants the nodes in a directory with the given name, which the link `way` leads to. */
function maze(name, nodes) {
  const top = tree();
  const real = `${top}/${name}`;
  fs.mkdirSync(toBytes(real));
  fs.symlinkSync(toBytes(name), `${top}/way`);
  plant(`${top}/way`, nodes);
  return { real, way: `${top}/way` };
}

/** Every kind of base for one directory, which must also be the working directory. */
async function basesOf({ real, way }) {
  const handle = await fs.promises.open(way);
  const fds = { fd: fs.openSync(way), ...(isLinux && { 'O_PATH fd': fs.openSync(way, O_PATH) }) };
  const dirs = {
    Dir: opendir(real),
    'Dir opened through a link': opendir(way),
    'Dir of Buffers': opendir(handle, 'buffer'),
    'confined Dir': opendir(real, { beneath: true }),
  };
  const paths = {
    path: real,
    'path through a link': way,
    'relative path': '../way/',
    Buffer: toBytes(real),
    URL: pathToFileURL(way),
  };
  return {
    kinds: { ...dirs, ...fds, ...paths, FileHandle: handle, AT_FDCWD },
    async [Symbol.asyncDispose]() {
      for (const dir of Object.values(dirs)) dir.close();
      for (const fd of Object.values(fds)) fs.closeSync(fd);
      await handle.close();
    },
  };
}

const baseName = fc.constantFrom('base', 'é 💀', ...(hasByteNames ? ['x\udcff'] : []));
const question = fc.record({
  path: randomPath,
  isAbsolute: fc.constantFrom(false, false, false, true),
  allowMissing: fc.constantFrom(undefined, false, true, true),
  encoding: fc.constantFrom(undefined, 'utf8', 'buffer'),
});
const questions = fc.array(question, { minLength: 20, maxLength: 20 });

test.each(ENTRY_POINTS)('%s: the kind of base makes no difference', async (entry, api) => {
  const cwd = process.cwd();
  onTestFinished(() => process.chdir(cwd));
  const outcomes = new Set();

  const property = fc.asyncProperty(
    baseName,
    randomLinkTree,
    questions,
    async (name, nodes, all) => {
      const { real, way } = maze(name, nodes);
      process.chdir(way);
      await using bases = await basesOf({ real, way });
      for (const { path: relative, isAbsolute, ...options } of all) {
        const path = isAbsolute ? `${way}/${relative}` : relative;
        const [free, confined] = [undefined, real].map((jail) => {
          const outcome = resolved(real, path, { ...options, jail });
          const isPath = outcome.startsWith('/');
          outcomes.add(isPath ? 'found' : outcome);
          return isPath && options.encoding === 'buffer' ? toBytes(outcome) : outcome;
        });
        const [found, expected] = [{}, {}];
        for (const [kind, base] of Object.entries(bases.kinds)) {
          found[kind] = await outcomeOf(() => api.realpathAt(base, path, options));
          expected[kind] = kind === 'confined Dir' ? confined : free;
        }
        expect(found, `${path} ${JSON.stringify(options)}`).toEqual(expected);
      }
    },
  );
  const numRuns = scaled(entry === 'sync' ? 75 : 50);
  // Shrinking so many questions would take a minute, so a failure names its path instead.
  await fc.assert(property, { seed: entry.length, numRuns, endOnFailure: true });
  expect([...outcomes].sort()).toEqual(['ELOOP', 'ENOENT', 'ENOTDIR', 'EXDEV', 'found']);
});
