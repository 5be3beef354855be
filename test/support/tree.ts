// Real temporary trees.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { AT_FDCWD, removeAt } from 'posix-dirent';
import { onTestFinished } from 'vitest';
import { isGVisor, isQuick } from './environment';

const MEMORY = '/dev/shm';

let sandbox = '';
let made = 0;

// A path that escapes a root by ".." must still be in the sandbox, so the root is well down in it.
const NESTING = 'n/n/n/n/n/n/n/n';

/**
 * Makes a tree and returns its real path. Parents are implied:
 * `'a/b/'` is a directory, `'l -> a'` a link, `'f = text'` a file with content, `'f'` an empty one.
 */
export function tree(...entries) {
  const root = `${sandbox}/${made++}/${NESTING}/root`;
  fs.mkdirSync(root, { recursive: true });
  add(root, entries);
  return root;
}

/** Makes a tree under `parent`, which lasts until the end of the test. */
function treeUnder(parent, entries) {
  const top = makeTop(parent);
  onTestFinished(() => removeAll(top));
  const root = `${top}/${NESTING}/root`;
  fs.mkdirSync(root, { recursive: true });
  add(root, entries);
  return root;
}

/** An empty root for many thousands of directories, which a disk takes long to make and remove. */
export const rootInMemory = () => treeUnder(fs.existsSync(MEMORY) ? MEMORY : os.tmpdir(), []);

/** A tree that is on the disk in the quick run too, where inode numbers and positions differ. */
export const treeOnDisk = (...entries) => treeUnder(os.tmpdir(), entries);

export function add(root, entries) {
  const directories = new Set();
  for (const entry of entries) {
    const [name, kind, value] = entry.split(/ (->|=) /);
    const at = `${root}/${name}`;
    const directory = name.endsWith('/') ? at : path.dirname(at);
    if (!directories.has(directory)) fs.mkdirSync(directory, { recursive: true });
    directories.add(directory);
    if (kind === '->') fs.symlinkSync(value, at);
    else if (!name.endsWith('/')) fs.writeFileSync(at, value ?? '');
  }
}

function makeTop(parent) {
  const top = fs.realpathSync.native(fs.mkdtempSync(path.join(parent, 'posix-dirent-')));
  // On macOS and the BSDs a new file takes its directory's group, which may not be one of ours.
  fs.chownSync(top, -1, process.getegid());
  // Some tests make their trees as another user.
  fs.chmodSync(top, 0o1777);
  return top;
}

/** Whether every test can run in memory. In a container, that is often small or forbids programs. */
function isMemoryUsable() {
  if (!fs.existsSync(MEMORY) || !fs.existsSync('/proc/mounts')) return false;
  const { bavail, bsize } = fs.statfsSync(MEMORY);
  const isRestricted = / \/dev\/shm .*noexec/.test(fs.readFileSync('/proc/mounts', 'utf8'));
  return bavail * bsize >= 2 ** 30 && !isRestricted;
}

export function makeSandbox() {
  // On gVisor, it is the way to the host's disk that is worth testing.
  sandbox = makeTop(isQuick && !isGVisor && isMemoryUsable() ? MEMORY : os.tmpdir());
}

function removeAll(top) {
  // The system's tools, since fs.rmSync stops at PATH_MAX. So does BusyBox, and ours does the rest.
  if (process.getuid() !== 0) spawnSync('chmod', ['-R', 'u+rwx', top], { stdio: 'ignore' });
  spawnSync('rm', ['-rf', top], { stdio: 'ignore' });
  removeAt(AT_FDCWD, top, { recursive: true, force: true });
}

export const removeSandbox = () => removeAll(sandbox);

/** `count` distinct file names. */
export function numbered(count, prefix = 'f') {
  return Array.from({ length: count }, (_, i) => `${prefix}${i}`);
}

/** A directory of `count` empty files. Hard links are much cheaper to make than files. */
export function bigDirectory(count, prefix = 'f', root = tree()) {
  const names = numbered(count, prefix);
  names.forEach((name, i) => {
    if (i % 1000 === 0) fs.writeFileSync(`${root}/${name}`, '');
    else fs.linkSync(`${root}/${names[i - (i % 1000)]}`, `${root}/${name}`);
  });
  return root;
}

/** Nests `levels` directories called `name`, running `fill` inside each. Returns their path. */
export function nest(root, levels, name, fill = (_level) => {}) {
  const cwd = process.cwd();
  try {
    process.chdir(root);
    for (let level = 1; level <= levels; level++) {
      fs.mkdirSync(name);
      process.chdir(name);
      fill(level);
    }
  } finally {
    process.chdir(cwd);
  }
  return Array(levels).fill(name).join('/');
}

/** `directory/name`, where the name is any bytes. */
export function bytePath(directory, name) {
  return Buffer.concat([Buffer.from(`${directory}/`), Buffer.from(name)]);
}

export const namesOf = (entries) => Array.from(entries, (entry) => entry.name);
export const sortedNames = (entries) => namesOf(entries).sort();
