// The programs that the scripts need from the system, and what to say when one is missing.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/**
 * Debian's package for each program that is not named after its package.
 * @type {Record<string, string>}
 */
const PACKAGES = {
  'apt-cache': 'apt',
  'apt-get': 'apt',
  'c++': 'g++',
  'clang++': 'clang',
  gcov: 'gcc',
  'llvm-nm': 'llvm',
  'llvm-objdump': 'llvm',
  'mkfs.ext4': 'e2fsprogs',
  readelf: 'binutils',
  setarch: 'util-linux',
  taskset: 'util-linux',
  unshare: 'util-linux',
};

/**
 * @param {string} program
 * @returns {string | undefined} its path, if it is on PATH
 */
function find(program) {
  const directories = (process.env.PATH ?? '').split(path.delimiter);
  return directories.map((directory) => path.resolve(directory, program)).find(fs.existsSync);
}

/**
 * Names each of the programs that is not on PATH, with its package.
 * @param {string[]} programs
 * @returns {boolean} whether any is missing
 */
export function reportMissing(programs) {
  const missing = programs.filter((program) => !program.includes('/') && !find(program));
  for (const program of missing) {
    const name = PACKAGES[program] ?? program;
    console.error(`${program} is missing. On Debian and Ubuntu it is in the package ${name}.`);
  }
  return missing.length > 0;
}

/**
 * Exits unless all the programs are on PATH.
 * @param {string[]} programs
 */
export function need(...programs) {
  if (reportMissing(programs)) process.exit(1);
}

/**
 * The path of a program that is needed.
 * @param {string} program
 */
export function locate(program) {
  need(program);
  return find(program) ?? program;
}

/**
 * Runs a program that is needed, and returns what it prints.
 * @param {string} program
 * @param {string[]} args
 */
export function outputOf(program, ...args) {
  try {
    return execFileSync(program, args, { encoding: 'utf8', maxBuffer: 2 ** 30 });
  } catch (error) {
    // PATH is searched only now, because the benchmarks time this function.
    need(program);
    throw error;
  }
}
