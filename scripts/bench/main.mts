// npm run bench -- [--only listing,…] [--fixtures DIR]
import os from 'node:os';
import { parseArgs } from 'node:util';
import { Fixtures } from './fixtures.mjs';
import { listing, listingVariants } from './listing.mjs';
import { resolving } from './resolving.mjs';

const { values } = parseArgs({
  options: { only: { type: 'string' }, fixtures: { type: 'string' } },
});

const fixtures = new Fixtures(values.fixtures);
const suites: Record<string, () => Promise<void>> = {
  listing: () => listing(fixtures),
  variants: () => listingVariants(fixtures),
  resolving: () => resolving(fixtures),
};

const chosen = values.only?.split(',') ?? Object.keys(suites);
const unknown = chosen.find((name) => !Object.hasOwn(suites, name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${Object.keys(suites)}`);
  process.exit(2);
}

const cores = `${os.availableParallelism()} cores of ${os.cpus()[0]?.model}`;
console.log(`Node ${process.version}, ${os.type()} ${os.release()}, ${cores}`);
console.log('Medians of interleaved rounds. Ratios are speeds, relative to the first row.');
for (const name of chosen) await suites[name]();
