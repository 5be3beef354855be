// The graph of `#include "…"` lines in a C tree, as "file -> header" with absolute paths.
//
// Each name is resolved from its own file's directory. Workers cannot chdir, and here need not.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname } from 'node:path';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import * as posix from 'posix-dirent';
import { commandLine, main, misused, print, report, shown } from './terminal';

const USAGE = 'includes [-I DIR]... [DIR]';
const SOURCES = ['*.[ch]', '*.cc', '*.hh', '*.[ch]pp'];
// Comments and strings are matched too, so that nothing inside them is taken for a directive.
const TOKEN =
  /\/\*[\s\S]*?\*\/|\/\/.*|^[ \t]*#[ \t]*include[ \t]*"([^"\n]+)"|"(?:\\.|[^"\\\n])*"/gm;

interface Job {
  /** An fd, which all threads share. */
  root: number;
  searchPath: string[];
  files: string[];
}

interface Findings {
  edges: [from: string, to: string][];
  errors: string[];
}

function includesOf(root: number, file: string): string[] {
  const fd = posix.openAt(root, file);
  try {
    const source = posix.fromBytes(readFileSync(fd)).replace(/^\ufeff/, '');
    return [...source.matchAll(TOKEN)].flatMap(([, name]) => name ?? []);
  } finally {
    posix.close(fd);
  }
}

function resolve(name: string, bases: posix.Base[]): string | undefined {
  for (const base of bases) {
    try {
      return posix.realpathAt(base, name);
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR'].includes((error as posix.SystemError).code)) throw error;
    }
  }
  return undefined;
}

function scan({ root, searchPath, files }: Job): Findings {
  const findings: Findings = { edges: [], errors: [] };
  for (const file of files) {
    try {
      using home = posix.opendirAt(root, dirname(file));
      const from = posix.realpathAt(root, file);
      for (const name of includesOf(root, file)) {
        const to = resolve(name, [home, ...searchPath]);
        if (to === undefined) findings.errors.push(`${from}: cannot find "${name}"`);
        else findings.edges.push([from, to]);
      }
    } catch (error) {
      findings.errors.push((error as Error).message);
    }
  }
  return findings;
}

async function graph(): Promise<void> {
  const { values, positionals } = commandLine(USAGE, {
    include: { type: 'string', short: 'I', multiple: true },
  });
  if (positionals.length > 1) misused('Give one directory.', USAGE);
  using root = posix.opendir(positionals[0] ?? '.');
  const options = { match: SOURCES, types: [posix.DT_REG], onError: report };
  const files = Array.from(posix.walk(root, options), (entry) => entry.path);

  const count = Math.min(availableParallelism(), files.length);
  const replies = Array.from({ length: count }, async (_, worker): Promise<Findings> => {
    const share = files.filter((_, i) => i % count === worker);
    const job: Job = { root: root.fd, searchPath: values.include ?? [], files: share };
    return (await once(new Worker(__filename, { workerData: job }), 'message'))[0];
  });
  const findings = await Promise.all(replies);

  findings
    .flatMap(({ errors }) => errors)
    .sort()
    .forEach(report);
  const lines = findings.flatMap(({ edges }) =>
    edges.map((edge) => `${edge.map(shown).join(' -> ')}\n`),
  );
  await print([...new Set(lines)].sort().join(''));
}

if (isMainThread) main(graph);
else parentPort?.postMessage(scan(workerData));
