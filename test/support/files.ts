// Looking at files, and acting as other users.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { isPortable } from './environment';
import { attempt } from './process';
import { tree } from './tree';

export const read = (path) => fs.readFileSync(path, 'utf8');
export const modeOf = (path) => fs.lstatSync(path).mode & 0o7777;

/** As `stat -c '%a %u:%g'` prints it. */
export function permissionsOf(path) {
  const { uid, gid } = fs.lstatSync(path);
  return `${modeOf(path).toString(8)} ${uid}:${gid}`;
}

export function setPermissions(path, text) {
  const [mode, uid, gid] = text.split(/[ :]/);
  fs.chownSync(path, Number(uid), Number(gid));
  fs.chmodSync(path, mode);
}

export const output = (program, ...args) => execFileSync(program, args, { encoding: 'utf8' });
export const aclOf = (path) => output('getfacl', '-cnpE', path).trim().split('\n').join();

/** Whether this build keeps ACLs and extended attributes, and the tests' file system has them. */
export function keepsAttributes() {
  const file = `${tree('f')}/f`;
  const succeeds = (program, ...args) => spawnSync(program, [...args, file]).status === 0;
  return !isPortable && succeeds('setfacl', '-m', 'u:1:r') && succeeds('setfattr', '-n', 'user.a');
}

/** Whether the tests' file system can store a time before 1970. */
export function storesNegativeTimes() {
  const file = `${tree('f')}/f`;
  attempt(() => fs.utimesSync(file, new Date(-2000), new Date(-2000)));
  return fs.statSync(file).mtimeMs === -2000;
}

/** Whether an atomic write has no name here until it is complete. */
export function hasNamelessFiles() {
  const O_TMPFILE = 0o20000000 | fs.constants.O_DIRECTORY;
  const open = () => fs.closeSync(fs.openSync(tree(), O_TMPFILE | fs.constants.O_RDWR));
  return !isPortable && attempt(open) === undefined;
}

/** For root: runs `action` as `uid`, in the `groups`, of which the first is the primary one. */
export async function asUser([uid, ...groups], action) {
  const before = process.getgroups();
  process.setgroups(groups);
  process.setegid(groups[0]);
  process.seteuid(uid);
  try {
    return await action();
  } finally {
    process.seteuid(0);
    process.setegid(0);
    process.setgroups(before);
  }
}
