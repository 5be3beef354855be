// Writing, copying, creating and changing files, against node:fs.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import {
  posix,
  promises,
  read,
  same,
  sameOutcome,
  sameSet,
  system,
  testWriting,
  testWritingAsBoth,
  USER,
  withDir,
} from './support/mount.mjs';
import { attempt } from './support/trees.mjs';

const atomic = true;

function rightsOf(path) {
  const { mode, uid, gid } = fs.statSync(path);
  return `${mode.toString(8)} ${uid}:${gid}`;
}

for (const atomic of [false, true]) {
  testWritingAsBoth(`a write with atomic: ${atomic} gives what node:fs does`, async (top) => {
    const write = (name, text, options) => {
      posix.writeFileAt(top, name, text, { atomic, ...options });
      same(read(`${top}/${name}`), text);
    };
    fs.writeFileSync(`${top}/model`, '');
    write('a', 'the first');
    same(rightsOf(`${top}/a`), rightsOf(`${top}/model`));
    for (const mode of [0o644, 0o600, 0o664]) {
      attempt(() => fs.chmodSync(`${top}/a`, mode));
      const before = rightsOf(`${top}/a`);
      write('a', `${mode}`);
      same(rightsOf(`${top}/a`), before);
    }
    assert.throws(() => write('a', 'no', { flag: 'wx' }), { code: 'EEXIST' });
    write('b', 'b', { flag: 'wx' });
    write('c', 'c', { mode: 0o600, flush: true });
    const large = Buffer.alloc(1_200_000, 'abc');
    await promises.writeFileAt(top, 'a', large, { atomic });
    assert((await promises.readFileAt(top, 'a')).equals(large));
    sameSet(fs.readdirSync(top), ['model', 'a', 'b', 'c']);
  });
}

testWriting('an atomic write over a file that is open leaves one whole file', (top, behind) => {
  fs.writeFileSync(`${top}/a`, 'old');
  const fd = fs.openSync(`${top}/a`, 'r');
  let [failure, name] = [undefined, 'a'];
  try {
    posix.writeFileAt(top, 'a', 'new', { atomic });
  } catch (error) {
    [failure, name] = [error.code, error.path];
  }
  fs.closeSync(fd);
  same(failure, system.startsWith('smb') ? 'EACCES' : undefined);
  const names = fs.readdirSync(behind).filter((entry) => !entry.startsWith('.nfs'));
  same([names, read(`${top}/${name}`)], [[name], 'new']);
});

testWriting('overlapping atomic writes are not mixed, and none is lost in silence', async (top) => {
  fs.writeFileSync(`${top}/a`, 'old');
  const texts = Array.from({ length: 12 }, (_, i) => `text ${i}`);
  const writes = texts.map((text) => promises.writeFileAt(top, 'a', text, { atomic }));
  const errors = (await Promise.allSettled(writes)).flatMap(({ reason }) => reason ?? []);
  // There, renames onto one name get in each other's way, as do those of node:fs.
  if (!system.startsWith('smb')) same(errors, []);
  const kept = errors.filter((error) => error.dest).map((error) => error.path);
  const names = fs.readdirSync(top).filter((name) => !name.startsWith('.nfs'));
  sameSet(names, kept.length > 0 && !names.includes('a') ? kept : ['a', ...kept]);
  for (const name of names) assert(texts.includes(read(`${top}/${name}`)));
});

testWriting('an atomic write whose source fails leaves the old file', async (top) => {
  fs.writeFileSync(`${top}/a`, 'old');
  async function* failing() {
    yield 'part';
    throw new Error('cut off');
  }
  await assert.rejects(promises.writeFileAt(top, 'a', failing(), { atomic }), /cut off/);
  same([fs.readdirSync(top), read(`${top}/a`)], [['a'], 'old']);
});

testWritingAsBoth('a copy gives what node:fs does, within the mount, in and out', (top) => {
  const local = fs.mkdtempSync('/tmp/copy-');
  const text = 'abc'.repeat(50_000);
  fs.writeFileSync(`${top}/source`, text);
  const routes = [top, local].map((to) => [`${top}/source`, to]);
  for (const mode of ['644', '600', '444']) {
    fs.writeFileSync(`${local}/${mode}`, text, { mode });
    routes.push([`${local}/${mode}`, top]);
  }
  let made = 0;
  for (const [from, to] of routes) {
    for (const isTaken of [false, true]) {
      const [ours, theirs] = [(a, b) => posix.copyFileAt(top, a, top, b), fs.copyFileSync].map(
        (copy) => {
          const path = `${to}/copy${made++}`;
          if (isTaken) fs.writeFileSync(path, text + text);
          return attempt(() => copy(from, path) ?? [rightsOf(path), read(path) === text]);
        },
      );
      if (Array.isArray(theirs)) same(ours, theirs);
    }
  }
  const onto = (name, options) => posix.copyFileAt(top, 'source', top, name, options);
  assert.throws(() => onto('source', { noReplace: true }), { code: 'EEXIST' });
  for (const name of ['source', 'SOURCE']) onto(name);
  assert(read(`${top}/source`) === text);
});

testWritingAsBoth('directories and links are made as by node:fs', (top) => {
  same(rightsOf(`${top}/${posix.mkdtempAt(top, 'x-')}`), rightsOf(fs.mkdtempSync(`${top}/y-`)));
  for (let i = 0; i < 2; i++) posix.mkdirAt(top, 'a/b/c', { recursive: true });
  fs.writeFileSync(`${top}/f`, '');
  for (const [ours, theirs] of [
    [() => posix.symlinkAt('f', top, 's1'), () => fs.symlinkSync('f', `${top}/s2`)],
    [() => posix.readlinkAt(top, 's1'), () => fs.readlinkSync(`${top}/s2`)],
    [() => posix.linkAt(top, 'f', top, 'l1'), () => fs.linkSync(`${top}/f`, `${top}/l2`)],
  ]) {
    sameOutcome(ours, theirs);
  }
});

testWriting('a rename does all that is asked of it, or nothing', (top) => {
  for (const name of ['a', 'b', 'c']) fs.writeFileSync(`${top}/${name}`, name);
  const state = () => `${fs.readdirSync(top).map((name) => name + read(`${top}/${name}`))}`;
  const rename = (from, to, options) => [
    attempt(() => posix.renameAt(top, from, top, to, options)),
    state(),
  ];
  same(rename('c', 'b'), ['done', 'aa,bc']);
  same(rename('a', 'b', { noReplace: true }), ['EEXIST', 'aa,bc']);
  assert.match(`${rename('a', 'b', { exchange: true })}`, /^(done,ac,ba|(EINVAL|ENOTSUP),aa,bc)$/);
});

testWritingAsBoth('attributes are set as by node:fs', (top) => {
  const theirs = `${top}/theirs`;
  for (const path of [theirs, `${top}/ours`]) fs.writeFileSync(path, '');
  return withDir(top, { beneath: true }, (confined) => {
    for (const [base, options, time, mode] of [
      [top, {}, 1e9, 0o640],
      [top, { follow: false }, 1e9 + 1000.5, 0o755],
      [confined, {}, 1e9 + 2001, 0o444],
    ]) {
      for (const [name, ...args] of [
        ['utimes', time, time],
        ['chmod', mode],
        ['chown', USER, -1],
      ]) {
        sameOutcome(
          () => posix[`${name}At`](base, 'ours', ...args, options),
          () => fs[`${name}Sync`](theirs, ...args),
        );
      }
      sameOutcome(
        () => posix.accessAt(base, 'ours', posix.X_OK),
        () => fs.accessSync(theirs, posix.X_OK),
      );
      same(...[`${top}/ours`, theirs].map((path) => [rightsOf(path), fs.statSync(path).mtimeMs]));
    }
  });
});
