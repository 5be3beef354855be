// The mount that is being tested, the package, and the tools to compare it with.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { attempt } from './trees.mjs';

// The rest of the tests run on the host, and this is what keeps these from doing so.
assert(process.env.GUEST_MOUNT, 'Run this by `npm run test:guest`');

const require = createRequire('/project/');
export const posix = require('posix-dirent');
export const promises = require('posix-dirent/promises');

export const system = process.env.GUEST_MOUNT;
export const isRemote = /^(nfs|smb)/.test(system);
export const MOUNT = '/mnt';
export const TREE = `${MOUNT}/tree`;
export const BIG = `${MOUNT}/big`;
export const USER = 1000;

export const read = (path) => fs.readFileSync(path, 'utf8');
export const lines = (program, ...args) =>
  execFileSync(program, args, { encoding: 'utf8' }).split('\n').slice(0, -1);
export const find = (...args) => lines('find', ...args);
export const du = (...args) => Number.parseInt(lines('du', '-s', ...args)[0], 10);
export const dropCaches = () => fs.writeFileSync('/proc/sys/vm/drop_caches', '3');

const LETTERS = { [posix.DT_REG]: 'f', [posix.DT_DIR]: 'd', [posix.DT_LNK]: 'l' };

/** As `find -printf '%y %p'` shows an entry. */
export const typed = (entry) => `${LETTERS[entry.type]} ${entry.path}`;

export const same = assert.deepEqual;
export const sameSet = (got, expected) => same(got.toSorted(), expected.toSorted());
export const sameOutcome = (ours, theirs) => same(attempt(ours), attempt(theirs));

export async function withDir(path, options, use) {
  const dir = posix.opendir(path, options);
  try {
    return await use(dir);
  } finally {
    dir.close();
  }
}

let made = 0;

/** A test that is given a new directory, and that directory as the server has it. */
export function testWriting(name, body, uid = 0) {
  test(name, async (context) => {
    const own = `${system}-${made++}`;
    fs.mkdirSync(`${MOUNT}/${own}`);
    attempt(() => fs.chmodSync(`${MOUNT}/${own}`, 0o777));
    process.setegid(uid);
    process.seteuid(uid);
    try {
      await body(`${MOUNT}/${own}`, `${isRemote ? '/srv' : MOUNT}/${own}`, context);
    } finally {
      process.seteuid(0);
      process.setegid(0);
    }
  });
}

export function testWritingAsBoth(name, body) {
  testWriting(name, body);
  testWriting(`${name}, as a user`, body, USER);
}
