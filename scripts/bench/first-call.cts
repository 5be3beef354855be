// One sample for first-calls.mts: `node first-call.cjs NAME [DIR]` makes one call, and prints what
// it cost. It is CommonJS and imports nothing, so that the process is as fresh as can be.
type Work = (directory: string) => ArrayLike<unknown>;

const fs: typeof import('node:fs') = require('node:fs');
const ours = (): typeof import('posix-dirent') => require('posix-dirent');
const theirs = () =>
  require('fdir') as { fdir: typeof import('fdir', { with: { 'resolution-mode': 'import' }}).fdir };

/** Each loads what it needs, and returns the work that is timed. */
const SUBJECTS: Record<string, () => Work> = {
  'fs.readdirSync, withFileTypes': () => (at) => fs.readdirSync(at, { withFileTypes: true }),
  'fs.readdirSync and lstatSync of each': () => (at) =>
    fs.readdirSync(at).map((name) => ({ name, stat: fs.lstatSync(`${at}/${name}`) })),
  readdir: () => ours().readdir,
  readdirColumns: () => {
    const { readdirColumns } = ours();
    return (at) => readdirColumns(at).types;
  },
  "readdir, sort: 'name'": () => {
    const { readdir } = ours();
    return (at) => readdir(at, { sort: 'name' });
  },
  'readdir, stat: true': () => {
    const { readdir } = ours();
    return (at) => readdir(at, { stat: true });
  },
  'fdir, sync': () => {
    const { fdir } = theirs();
    return (at) => {
      const paths = new fdir().withBasePath().withDirs().crawl(at).sync();
      paths.pop(); // it lists the root too
      return paths;
    };
  },
  'walk().toPaths()': () => {
    const { walk } = ours();
    return (at) => walk(at).toPaths();
  },
  'require of fdir': () => () => [require('fdir')],
  'require of posix-dirent': () => () => [require('posix-dirent')],
};

const work = SUBJECTS[process.argv[2]]();
const began = process.hrtime.bigint();
const { length } = work(process.argv[3]);
const ms = Number(process.hrtime.bigint() - began) / 1e6;
console.log(JSON.stringify({ ms, length, kibibytes: process.resourceUsage().maxRSS }));
