// npm run bench -- [--only NAME,…] [--tree DIR] [--large] [--fixtures DIR] [--node MAJOR]
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { run } from '../support/build.mjs';
import { installNode } from '../support/runtimes.mjs';
import * as behaviour from './behaviour.mjs';
import { confinedOpening, removing } from './changing.mjs';
import { Fixtures } from './fixtures.mjs';
import { buildHelper } from './helpers.mjs';
import { listing, listingVariants } from './listing.mjs';
import { resolving } from './resolving.mjs';
import * as trees from './walking.mjs';

const { values } = parseArgs({
  options: {
    only: { type: 'string' },
    tree: { type: 'string' },
    large: { type: 'boolean' },
    fixtures: { type: 'string' },
    node: { type: 'string' },
    child: { type: 'string' },
  },
});

const fromUser = (given?: string) => given && path.resolve(process.env.INIT_CWD ?? '.', given);
const fixtures = new Fixtures(fromUser(values.fixtures));
const tree = () => fromUser(values.tree) ?? fixtures.tree(values.large ? 150_000 : 15_000);
const rounds = values.large ? 3 : 11;

const suites: Record<string, () => Promise<void>> = {
  listing: () => listing(fixtures),
  variants: () => listingVariants(fixtures),
  resolving: () => resolving(fixtures),
  walking: () => trees.walking(tree(), rounds),
  pruning: () => trees.pruning(tree(), rounds),
  small: () => trees.smallTrees(fixtures),
  usage: () => trees.sizing(tree(), rounds),
  latency: () => trees.slowWalking(fixtures.tree(1500)),
  'latency-pinned': () => trees.slowWalking(fixtures.tree(1500)),
  memory: () => behaviour.memory(fixtures.flat(1_000_000)),
  'event-loop': () => behaviour.eventLoop(tree()),
  stalls: () => behaviour.stalls(fixtures.flat(1_000_000)),
  stopping: () => behaviour.stopping(fixtures.flat(10)),
  depth: () => behaviour.depth([2500, 5000, 10_000].map((n) => [n, fixtures.deep(n)])),
  removing: () => removing(fixtures),
  confined: () => confinedOpening(fixtures),
};

/** The suites in which each directory read is made slower, and by how many milliseconds. */
const DELAYS: Record<string, number> = { latency: 5, 'latency-pinned': 5, stopping: 1000 };

/** Each suite gets a process of its own, so that none inherits another's heap. */
function runEach(names: string[]): void {
  const node = values.node ? installNode(values.node) : process.execPath;
  run(node, ['-p', `'Node ' + process.version + ', ${os.type()} ${os.release()}'`]);
  console.log(`${os.availableParallelism()} cores of ${os.cpus()[0]?.model}`);
  console.log('Medians of interleaved rounds. Ratios are speeds, relative to the first row.');
  for (const name of names) {
    const delay = DELAYS[name];
    if (delay && process.platform !== 'linux') continue;
    // Making a fixture would grow the very process that is being measured.
    if (name === 'memory') fixtures.flat(1_000_000);
    const env = delay ? { LD_PRELOAD: buildHelper('latency'), READ_DELAY_MS: String(delay) } : {};
    const args = [
      '--expose-gc',
      ...process.argv.slice(1),
      '--fixtures',
      fixtures.root,
      '--child',
      name,
    ];
    if (name === 'latency-pinned') run('taskset', ['--cpu-list', '0', node, ...args], { env });
    else run(node, args, { env });
  }
}

const chosen = values.only?.split(',') ?? Object.keys(suites);
const unknown = chosen.find((name) => !Object.hasOwn(suites, name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${Object.keys(suites)}`);
  process.exitCode = 2;
} else if (values.child) {
  await suites[values.child]();
} else {
  runEach(chosen);
}
