// Every operation on a (base, path), as ours and as node:fs has it, and a way to see what it did.
import fs from 'node:fs';
import { isPortable, isQuick } from './environment';
import { attempt, outcomeOf } from './process';
import { sortedNames } from './tree';

const { O_CREAT, O_DIRECTORY, O_NOFOLLOW, O_RDONLY, O_WRONLY } = fs.constants;
// The quick run leaves the sharing of an unconfined parent, which takes more, to stat-many.test.ts.
const REPEATS = isQuick ? 3 : 8;
const STAMP = 1_000_000;
// Only root can give a file away; for others this changes nothing, but still resolves the path.
const OWNER = process.getuid() === 0 ? 1234 : -1;

const describeStat = (stat) => [stat.mode, stat.isDirectory() ? 0 : stat.size];

/** The stat in the last row of a statManyAt. It throws the error of any row. */
function lastRow(rows) {
  for (let i = 0; i < rows.length; i++) if (rows.error(i)) throw rows.error(i);
  return rows.stat(rows.length - 1);
}

function closing(fd) {
  const stat = fs.fstatSync(fd);
  fs.closeSync(fd);
  return describeStat(stat);
}

const opening = (flags) => ({
  ours: async (api, base, path) => closing(await api.openAt(base, path, flags)),
  theirs: (path) => closing(fs.openSync(path, flags)),
});

/**
 * `ours(api, base, path)` and `theirs(absolutePath, root)`. Those with two paths use the file
 * `spare` and the directory `sparedir` as the other one.
 */
export const OPERATIONS = {
  stat: {
    ours: async (api, base, path) => describeStat(await api.statAt(base, path)),
    theirs: (path) => describeStat(fs.statSync(path)),
  },
  lstat: {
    ours: async (api, base, path) => (await api.lstatAt(base, path)).mode,
    theirs: (path) => fs.lstatSync(path).mode,
  },
  // Several times over, since neighbours in a list share the lookup of their parent.
  statMany: {
    ours: async (api, base, path) =>
      describeStat(lastRow(await api.statManyAt(base, Array(REPEATS).fill(path)))),
    theirs: (path) => describeStat(fs.statSync(path)),
  },
  lstatMany: {
    ours: async (api, base, path) =>
      lastRow(await api.statManyAt(base, Array(REPEATS).fill(path), { follow: false })).mode,
    theirs: (path) => fs.lstatSync(path).mode,
  },
  readlink: { ours: (api, b, p) => api.readlinkAt(b, p), theirs: (p) => fs.readlinkSync(p) },
  realpath: { ours: (api, b, p) => api.realpathAt(b, p), theirs: (p) => fs.realpathSync.native(p) },
  readdir: {
    ours: async (api, base, path) => sortedNames(await api.readdirAt(base, path)),
    theirs: (path) => fs.readdirSync(path).sort(),
  },
  walk: {
    ours: async (api, base, path) =>
      sortedNames(await api.walkAt(base, path, { maxDepth: 1 }).toArray()),
    theirs: (path) => fs.readdirSync(path).sort(),
  },
  opendir: {
    ours: async (api, base, path) => (await api.opendirAt(base, path, { follow: false })).close(),
    theirs: (path) => fs.closeSync(fs.openSync(path, O_DIRECTORY | O_NOFOLLOW)),
  },
  'open r': opening('r'),
  'open w': opening('w'),
  'open wx': opening('wx'),
  'open nofollow': opening(O_RDONLY | O_NOFOLLOW),
  'open create nofollow': opening(O_WRONLY | O_CREAT | O_NOFOLLOW),
  'open directory': opening(O_RDONLY | O_DIRECTORY),
  access: {
    ours: (api, base, path) => api.accessAt(base, path, fs.constants.X_OK),
    theirs: (path) => fs.accessSync(path, fs.constants.X_OK),
  },
  mkdir: { ours: (api, b, p) => api.mkdirAt(b, p), theirs: (p) => fs.mkdirSync(p) },
  unlink: { ours: (api, b, p) => api.unlinkAt(b, p), theirs: (p) => fs.unlinkSync(p) },
  rmdir: { ours: (api, b, p) => api.rmdirAt(b, p), theirs: (p) => fs.rmdirSync(p) },
  symlink: { ours: (api, b, p) => api.symlinkAt('x', b, p), theirs: (p) => fs.symlinkSync('x', p) },
  chmod: { ours: (api, b, p) => api.chmodAt(b, p, 0o751), theirs: (p) => fs.chmodSync(p, 0o751) },
  chown: {
    ours: (api, base, path) => api.chownAt(base, path, OWNER, OWNER),
    theirs: (path) => fs.chownSync(path, OWNER, OWNER),
  },
  lchown: {
    ours: (api, base, path) => api.chownAt(base, path, OWNER, OWNER, { follow: false }),
    theirs: (path) => fs.lchownSync(path, OWNER, OWNER),
  },
  utimes: {
    ours: (api, base, path) => api.utimesAt(base, path, STAMP, STAMP),
    theirs: (path) => fs.utimesSync(path, STAMP, STAMP),
  },
  lutimes: {
    ours: (api, base, path) => api.utimesAt(base, path, STAMP, STAMP, { follow: false }),
    theirs: (path) => fs.lutimesSync(path, STAMP, STAMP),
  },
  'rename from': {
    ours: (api, base, path) => api.renameAt(base, path, base, 'moved'),
    theirs: (path, root) => fs.renameSync(path, `${root}/moved`),
  },
  'rename a file to': {
    ours: (api, base, path) => api.renameAt(base, 'spare', base, path),
    theirs: (path, root) => fs.renameSync(`${root}/spare`, path),
  },
  'rename a directory to': {
    ours: (api, base, path) => api.renameAt(base, 'sparedir', base, path),
    theirs: (path, root) => fs.renameSync(`${root}/sparedir`, path),
  },
  'link from': {
    ours: (api, base, path) => api.linkAt(base, path, base, 'linked'),
    theirs: (path, root) => fs.linkSync(path, `${root}/linked`),
  },
  'link to': {
    ours: (api, base, path) => api.linkAt(base, 'spare', base, path),
    theirs: (path, root) => fs.linkSync(`${root}/spare`, path),
  },
  read: {
    ours: (api, base, path) => api.readFileAt(base, path, 'utf8'),
    theirs: (path) => fs.readFileSync(path, 'utf8'),
  },
  write: {
    ours: (api, base, path) => api.writeFileAt(base, path, 'new'),
    theirs: (path) => fs.writeFileSync(path, 'new'),
  },
  'copy from': {
    ours: (api, base, path) => api.copyFileAt(base, path, base, 'copied'),
    theirs: (path, root) => fs.copyFileSync(path, `${root}/copied`),
  },
  'copy to': {
    ours: (api, base, path) => api.copyFileAt(base, 'spare', base, path),
    theirs: (path, root) => fs.copyFileSync(`${root}/spare`, path),
  },
  'copy noReplace': {
    ours: (api, base, path) => api.copyFileAt(base, 'spare', base, path, { noReplace: true }),
    theirs: (path, root) => fs.copyFileSync(`${root}/spare`, path, fs.constants.COPYFILE_EXCL),
  },
  // The new name is random, so the directory is taken away again.
  mkdtemp: {
    ours: async (api, base, path) => api.rmdirAt(base, await api.mkdtempAt(base, path)),
    theirs: (path) => fs.rmdirSync(fs.mkdtempSync(path)),
  },
  // For these node:fs is no oracle, so the confined ways are compared with the unconfined one.
  'realpath allowMissing': { ours: (api, b, p) => api.realpathAt(b, p, { allowMissing: true }) },
  'mkdir recursive': { ours: (api, b, p) => api.mkdirAt(b, p, { recursive: true }) },
  ...(isPortable
    ? {}
    : {
        'rename noReplace': {
          ours: (api, b, p) => api.renameAt(b, 'spare', b, p, { noReplace: true }),
        },
        'rename exchange': {
          ours: (api, b, p) => api.renameAt(b, 'spare', b, p, { exchange: true }),
        },
        'exchange from': {
          ours: (api, b, p) => api.renameAt(b, p, b, 'spare', { exchange: true }),
        },
      }),
  mkfifo: { ours: (api, b, p) => api.mkfifoAt(b, p) },
  mknod: { ours: (api, b, p) => api.mknodAt(b, p, fs.constants.S_IFIFO | 0o640) },
  'chmod nofollow': { ours: (api, b, p) => api.chmodAt(b, p, 0o751, { follow: false }) },
  'write atomically': { ours: (api, b, p) => api.writeFileAt(b, p, 'new', { atomic: true }) },
  'write atomically, with no sync': {
    ours: (api, b, p) => api.writeFileAt(b, p, 'new', { atomic: true, durable: false }),
  },
  diskUsage: { ours: async (api, b, p) => (await api.diskUsageAt(b, p)).files },
  remove: { ours: (api, b, p) => api.removeAt(b, p) },
  'remove recursive': { ours: (api, b, p) => api.removeAt(b, p, { recursive: true }) },
};

export const SPARES = ['spare = spare', 'sparedir/'];

/** Everything that an operation could change below `top`, but for what is below `except`. */
export function snapshot(top, except) {
  const lines = [];
  const visit = (path) => {
    if (path === except) return;
    const stat = fs.lstatSync(path);
    const link = stat.isSymbolicLink() ? fs.readlinkSync(path) : '';
    const file = stat.isFile() ? [stat.size, stat.nlink] : '';
    lines.push([path, stat.mode, stat.uid, stat.mtimeMs === STAMP * 1000, link, file].join(' '));
    if (stat.isDirectory()) for (const name of fs.readdirSync(path)) visit(`${path}/${name}`);
  };
  visit(top);
  return lines;
}

/** What `action` gave and left behind, with the tree's own location taken out. */
export async function effectOf(top, action) {
  const outcome = await outcomeOf(action);
  const effect = JSON.stringify({ outcome, tree: attempt(() => snapshot(top)) });
  return JSON.parse(effect.replaceAll(top, ''));
}
