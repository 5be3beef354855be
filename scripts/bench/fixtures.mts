// The directories that the benchmarks read. The same seed gives the same names on every run.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

/** Numbers in [0, 1) from a seed, by the Park-Miller generator. */
export function seeded(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

const STEMS = 'index lib util config test main core data python module README x types'.split(' ');
const ENDINGS = ['.js', '.h', '.py', '.json', '.so', '.d.ts', '.1.gz', ''];

/** A plausible file name, 16 bytes on average, made unique by `serial`. */
export function fileName(random: () => number, serial: number): string {
  const pick = (from: string[]) => from[Math.floor(random() * from.length)];
  return `${pick(STEMS)}_${pick(STEMS)}${serial}-${pick(ENDINGS)}`;
}

export function touch(file: string): void {
  fs.closeSync(fs.openSync(file, 'wx'));
}

export class Fixtures {
  readonly root: string;

  /** Fixtures in `keepIn` are reused by later runs; otherwise they are removed on exit. */
  constructor(keepIn?: string) {
    const root = keepIn ?? fs.mkdtempSync(path.join(os.tmpdir(), 'posix-dirent-bench-'));
    fs.mkdirSync(root, { recursive: true });
    this.root = fs.realpathSync.native(root);
    if (!keepIn) process.on('exit', () => execFileSync('rm', ['-rf', this.root]));
  }

  /** The directory `name`, which `fill` populates the first time. */
  get(name: string, fill: (directory: string) => void): string {
    const directory = path.join(this.root, name);
    if (!fs.existsSync(directory)) {
      const draft = fs.mkdtempSync(`${directory}-`);
      fill(draft);
      fs.renameSync(draft, directory);
      // Or the write-back would compete with the first contestants.
      execFileSync('sync');
    }
    return directory;
  }

  /** One directory of `count` empty files. */
  flat(count: number): string {
    return this.get(`flat-${count}`, (directory) => {
      const random = seeded(count);
      for (let i = 0; i < count; i++) touch(`${directory}/${fileName(random, i)}`);
    });
  }

  /** A tree shaped like /usr, with `directories` counting its root. */
  tree(directories: number, files = Math.round(directories * 7.67)): string {
    return this.get(`tree-${directories}-${files}`, (root) => growTree(root, directories, files));
  }

  /** A tree like the others, of 40,000 files that each have a few bytes. */
  sourceTree(): string {
    return this.get('source-tree', (root) => {
      growTree(root, 4000, 40_000, (file) => fs.writeFileSync(file, path.basename(file)));
    });
  }

  /** A chain of directories, with a file and an empty directory beside each link. */
  deep(levels: number): string {
    return this.get(`deep-${levels}`, (root) => {
      const cwd = process.cwd();
      process.chdir(root);
      for (let level = 0; level < levels; level++) {
        touch('file');
        for (const name of [`side${level}`, 'down']) fs.mkdirSync(name);
        process.chdir('down');
      }
      process.chdir(cwd);
    });
  }
}

/** Most directories hold a few files and some hold thousands; the mean depth is about seven. */
export function growTree(root: string, directories: number, files: number, make = touch): void {
  const random = seeded(directories);
  const made = [root];
  for (let i = 1; i < directories; i++) {
    const parent = made[Math.floor(random() ** 1.4 * made.length)];
    made.push(`${parent}/${fileName(random, i).split('-')[0]}`);
    fs.mkdirSync(made[i]);
  }
  const weights = made.map(() => Math.min(random() ** -0.85, 2000));
  const scale = files / weights.reduce((total, weight) => total + weight);
  let due = 0;
  let serial = 0;
  made.forEach((directory, i) => {
    for (due += weights[i] * scale; serial < Math.round(due); serial++) {
      make(`${directory}/${fileName(random, serial)}`);
    }
  });
}
