// NFS and SMB, where the server can change what the client has cached.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import {
  dropCaches,
  du,
  find,
  lines,
  posix,
  promises,
  read,
  same,
  system,
  testWriting,
  withDir,
} from './support/mount.mjs';
import { attempt, makeFiles } from './support/trees.mjs';

const { AT_FDCWD } = posix;
const [atomic, recursive, force] = [true, true, true];
const isNfs = system.startsWith('nfs');

/** Makes `path`/sub and its files on the server, for any user of the client to change. */
function makeForAnyone(path, count) {
  makeFiles(`${path}/sub`, count);
  for (const made of ['', '/sub', '/sub/f0']) fs.chmodSync(path + made, 0o777);
}

const CHANGES = {
  removed: (path) => fs.rmSync(path, { recursive }),
  replaced(path) {
    fs.renameSync(path, `${path}-old`);
    makeForAnyone(path, 2);
    fs.rmSync(`${path}-old`, { recursive });
  },
};

for (const [how, change] of Object.entries(CHANGES)) {
  // `prune` is asked just before a directory is opened, which is the moment to change the tree.
  testWriting(
    `a directory, or its parent, that is ${how} during a walk is no error`,
    (top, behind) => {
      let made = 0;
      for (const trigger of ['victim', 'sub']) {
        for (const traverse of [
          (root, options) => posix.walk(root, options).toPaths(),
          (root, options) => posix.walk(root, { ...options, stat: true }).toPaths(),
          posix.diskUsage,
        ]) {
          const name = made++;
          for (const path of ['victim/sub', 'other']) makeFiles(`${top}/${name}/${path}`, 3);
          const prune = (dir) => dir.name === trigger && change(`${behind}/${name}/victim`);
          const got = traverse(`${top}/${name}`, { prune });
          assert((got.files ?? got.filter((path) => path.includes('other/')).length) >= 3);
        }
      }
    },
  );
}

// Each is given a directory that holds f0, and the same as a path from the confined Dir `jail`.
const CALLS = {
  readdir: (dir) => posix.readdir(dir),
  readdirAt: (dir) => posix.readdirAt(dir, '.'),
  walk: (dir) => posix.walk(dir).toPaths(),
  stat: (dir) => posix.statAt(dir, 'f1'),
  statMany(dir) {
    const error = posix.statManyAt(dir, ['f1']).error(0);
    if (error) throw error;
  },
  realpath: (dir) => posix.realpathAt(dir, 'f1'),
  read: (dir) => posix.readFileAt(dir, 'f0'),
  write: (dir) => posix.writeFileAt(dir, 'new', 'x'),
  atomic: (dir) => posix.writeFileAt(dir, 'f0', 'x', { atomic }),
  copyTo: (dir) => posix.copyFileAt('/etc', 'hosts', dir, 'new'),
  copyFrom: (dir) => posix.copyFileAt(dir, 'f0', AT_FDCWD, '/tmp/copy'),
  mkdir: (dir) => posix.mkdirAt(dir, 'a/b', { recursive }),
  rename: (dir) => posix.renameAt(dir, 'f0', dir, 'new'),
  link: (dir) => posix.linkAt(dir, 'f1', dir, 'new'),
  unlink: (dir) => posix.removeAt(AT_FDCWD, `${dir}/f0`),
  remove: (dir) => posix.removeAt(AT_FDCWD, dir, { recursive, force }),
  confinedStat: (_, jail, path) => posix.statAt(jail, `${path}/f1`),
  confinedUnlink: (_, jail, path) => posix.unlinkAt(jail, `${path}/f0`),
};

// Linux's NFS server closes what it opened for a request one clock tick after it has answered. Until
// then a removed file can still be opened, and a removed directory looks empty instead of stale. The
// guest has one processor, which does that work as soon as this sleeps past the tick.
const waitForServerToClose = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);

/** The outcome of each call on a directory that the client has seen, and the server then changed. */
function afterChange(change, names, top, behind) {
  return withDir(top, { beneath: true }, (jail) => {
    const outcomes = names.map((name) => {
      makeForAnyone(`${behind}/${name}`, 1);
      fs.readdirSync(`${top}/${name}/sub`);
      for (const entry of ['f0', 'new']) fs.existsSync(`${top}/${name}/sub/${entry}`);
      waitForServerToClose();
      change(`${behind}/${name}`);
      return [name, attempt(() => void CALLS[name](`${top}/${name}/sub`, jail, `${name}/sub`))];
    });
    return Object.fromEntries(outcomes);
  });
}

const allOf = (names, outcome) => Object.fromEntries(names.map((name) => [name, outcome]));

testWriting(
  'a base or a parent that the server has replaced is looked up afresh',
  async (...at) => {
    // A user cannot link to a file of root's.
    const names = Object.keys(CALLS).filter(
      (name) => name !== 'link' || !system.includes('squash'),
    );
    same(await afterChange(CHANGES.replaced, names, ...at), allOf(names, 'done'));
  },
);

testWriting('one that it has removed is ENOENT', async (...at) => {
  const names = ['read', 'write', 'atomic', 'copyTo', 'rename', 'unlink', 'confinedUnlink'];
  same(await afterChange(CHANGES.removed, names, ...at), allOf(names, 'ENOENT'));
});

testWriting('an atomic write keeps the rights that the server goes by', async (top, behind) => {
  const names = ['private', 'acl', 'inheriting/plain'];
  // Samba spells the same rights with a mask, and with entries for the owner and the group.
  const rightsOf = (name) =>
    lines('getfacl', '-pcn', `${behind}/${name}`).filter((line) => !/^mask|:(0|65534):/.test(line));
  fs.mkdirSync(`${top}/inheriting`);
  for (const name of names) fs.writeFileSync(`${top}/${name}`, 'old');
  for (const name of names) fs.chmodSync(`${behind}/${name}`, name === 'private' ? 0o600 : 0o640);
  lines('setfacl', '-m', 'u:1001:r,g::-', `${behind}/acl`);
  lines('setfacl', '-m', 'd:u:1002:rw', `${behind}/inheriting`);
  dropCaches();
  const before = names.map(rightsOf);
  for (const name of names) posix.writeFileAt(top, name, 'new', { atomic });
  same(names.map(rightsOf), before);

  function* chunks() {
    yield 'secret';
    const hidden = fs.readdirSync(behind).find((name) => name.endsWith('.tmp'));
    same(rightsOf(hidden), before[0]);
  }
  await promises.writeFileAt(top, 'private', chunks(), { atomic });
});

if (isNfs) {
  testWriting('listings and walks make no more requests than their peers', (top, behind, test) => {
    for (let i = 0; i < 8; i++) makeFiles(`${behind}/d${i}`, 25);
    const total = () => Number(/^rpc (\d+)/m.exec(read('/proc/net/rpc/nfs'))[1]);
    const requestsOf = (call) => {
      dropCaches();
      fs.statSync(top);
      const before = total();
      call();
      return total() - before;
    };
    const statEach = (dir, options) =>
      fs.readdirSync(dir, options).map((name) => fs.lstatSync(`${dir}/${name}`));
    const stat = true;
    for (const [name, ...calls] of [
      ['readdir', () => posix.readdir(`${top}/d0`, { stat }), () => statEach(`${top}/d0`)],
      ['walk', () => posix.walk(top).toPaths(), () => find(top)],
      ['with stats', () => posix.walk(top, { stat }).toArray(), () => statEach(top, { recursive })],
      ['diskUsage', () => posix.diskUsage(top), () => du(top)],
    ]) {
      // A lease can be renewed at any moment, so the lesser of two counts.
      const [ours, theirs] = calls.map((call) => Math.min(requestsOf(call), requestsOf(call)));
      test.diagnostic(`${name}: ${ours} requests, against ${theirs}`);
      assert(ours > 0 && ours <= theirs, `${name}: ${ours} requests, against ${theirs}`);
    }
  });
}
