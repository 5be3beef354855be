// npm run bench: docs/performance.md has its options and its method.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { run } from '../support/build.mjs';
import { installNode } from '../support/runtimes.mjs';
import { reportMissing } from '../support/tools.mjs';
import * as behaviour from './behaviour.mjs';
import { rescanning } from './changes.mjs';
import { confinedOpening, removing } from './changing.mjs';
import { drawChart } from './chart.mjs';
import { coldWalking } from './cold.mjs';
import { files } from './files.mjs';
import { firstCalls, loading } from './first-calls.mjs';
import { Fixtures } from './fixtures.mjs';
import { buildHelper } from './helpers.mjs';
import { listing, listingVariants } from './listing.mjs';
import { ownDirectory } from './own-directory.mjs';
import { inspecting, resolving } from './resolving.mjs';
import { slowMount } from './slow.mjs';
import { manyStats, manyStatsAtScale } from './stats.mjs';
import * as trees from './walking.mjs';

const USAGE =
  'npm run bench -- [--dir DIR] [--only NAME,…] [--chart] [--tree DIR] [--large] [--fixtures DIR] [--node MAJOR]';
const CHART = 'docs/speed.svg';

function fail(message: string): never {
  console.error(`${message}\nusage: ${USAGE}`);
  process.exit(2);
}

function parse() {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
  try {
    const options = {
      dir: text,
      only: text,
      chart: flag,
      tree: text,
      large: flag,
      fixtures: text,
      node: text,
      child: text,
      help: flag,
    };
    return parseArgs({ options }).values;
  } catch (error) {
    return fail((error as Error).message);
  }
}

const values = parse();
const fromUser = (given?: string) => given && path.resolve(process.env.INIT_CWD ?? '.', given);
const fixtures = new Fixtures(fromUser(values.fixtures));
const tree = () => fromUser(values.tree) ?? fixtures.tree(values.large ? 150_000 : 15_000);
const sourceTree = () => fromUser(values.tree) ?? fixtures.sourceTree();
const rounds = values.large ? 3 : 11;

interface Suite {
  run(): Promise<void>;
  /** Milliseconds added to each directory read. */
  delay?: number;
  /** A command that starts its process. */
  via?: string[];
}

const PRIVATE_MOUNTS = ['unshare', '--mount', '--propagation', 'private'];
const slowWalking = () => trees.slowWalking(fixtures.tree(1500));
const suites: Record<string, Suite> = {
  listing: { run: () => listing(fixtures) },
  variants: { run: () => listingVariants(fixtures) },
  first: { run: () => firstCalls(fixtures, tree()) },
  loading: { run: () => loading(fixtures) },
  resolving: { run: () => resolving(fixtures) },
  stat: { run: () => inspecting(fixtures) },
  'stat-many': { run: () => manyStats(sourceTree()) },
  'stat-scale': { run: () => manyStatsAtScale(sourceTree()) },
  changes: { run: () => rescanning(fixtures) },
  walking: { run: () => trees.walking(tree(), rounds) },
  pruning: { run: () => trees.pruning(tree(), rounds) },
  small: { run: () => trees.smallTrees(fixtures) },
  usage: { run: () => trees.sizing(tree(), rounds) },
  sorted: { run: () => trees.sorting(tree(), rounds) },
  matching: { run: () => trees.matching(tree(), rounds) },
  cold: { run: () => coldWalking(fixtures), via: PRIVATE_MOUNTS },
  slow: { run: () => slowMount(fixtures), via: PRIVATE_MOUNTS },
  latency: { run: slowWalking, delay: 5 },
  'latency-pinned': { run: slowWalking, delay: 5, via: ['taskset', '--cpu-list', '0'] },
  memory: { run: () => behaviour.memory(fixtures.flat(1_000_000)) },
  'event-loop': { run: () => behaviour.eventLoop(tree()) },
  crowd: { run: () => behaviour.crowd(fixtures.tree(1500)) },
  stalls: { run: () => behaviour.stalls(fixtures.flat(1_000_000)) },
  stopping: { run: () => behaviour.stopping(fixtures.flat(10)), delay: 1000 },
  depth: { run: () => behaviour.depth([2500, 5000, 10_000].map((n) => [n, fixtures.deep(n)])) },
  removing: { run: () => removing(fixtures) },
  files: { run: () => files(fixtures) },
  confined: { run: () => confinedOpening(fixtures) },
};

/** Each suite gets a process of its own, so that none inherits another's heap. */
function runApart(name: string, node: string, shared: NodeJS.ProcessEnv): void {
  const { delay, via = [] } = suites[name];
  const mayStart = via.length === 0 || spawnSync(via[0], [...via.slice(1), 'true']).status === 0;
  if (!mayStart || (delay && process.platform !== 'linux')) {
    console.log(`\nThe suite "${name}" cannot run here, and is skipped.`);
    reportMissing(via.slice(0, 1));
    return;
  }
  // Making a fixture would grow the very process that is being measured.
  if (name === 'memory') fixtures.flat(1_000_000);
  const slow = delay ? { LD_PRELOAD: buildHelper('latency'), READ_DELAY_MS: String(delay) } : {};
  const [program, ...args] = [...via, node, '--expose-gc', ...process.argv.slice(1)];
  run(program, [...args, '--fixtures', fixtures.root, '--child', name], {
    env: { ...shared, ...slow },
  });
}

function runAll(names: string[]): void {
  const unknown = names.find((name) => !Object.hasOwn(suites, name));
  if (unknown !== undefined)
    fail(`There is no benchmark "${unknown}". Choose from: ${Object.keys(suites)}`);
  const node = values.node ? installNode(values.node) : process.execPath;
  const version = String(spawnSync(node, ['--version']).stdout)
    .trim()
    .slice(1);
  const machine = `Node ${version}, ${os.type()} ${os.release().split('-')[0]}, ${os.availableParallelism()} cores`;
  console.log(`${machine} of ${os.cpus()[0]?.model}`);
  console.log('Medians of interleaved rounds. Ratios are speeds, relative to the first row.');

  const HEADLINES_FILE = path.join(fixtures.root, 'headlines');
  fs.writeFileSync(HEADLINES_FILE, '');
  for (const name of names) runApart(name, node, { HEADLINES_FILE });
  if (!values.chart) return;
  const lines = fs.readFileSync(HEADLINES_FILE, 'utf8').split('\n').slice(0, -1);
  if (lines.length === 0) fail('Those suites have no headline to draw.');
  fs.writeFileSync(
    CHART,
    drawChart(
      lines.map((line) => JSON.parse(line)),
      `${machine}, warm cache`,
    ),
  );
  console.log(`\nThe chart is in ${CHART}.`);
}

if (values.help) console.log(`usage: ${USAGE}`);
else if (values.child) await suites[values.child].run();
else if (values.dir === undefined) runAll(values.only?.split(',') ?? Object.keys(suites));
else await ownDirectory(fromUser(values.dir) as string).catch((error) => fail(error.message));
