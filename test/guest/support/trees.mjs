// Trees that are made with node:fs.
import fs from 'node:fs';

export const BIG_NAMES = Array.from({ length: 3000 }, (_, i) =>
  i % 100 ? `F${i}` : `entrée-${i}`,
);

/** What `action` returns, 'done' for nothing, or the code of what it throws. */
export function attempt(action) {
  try {
    return action() ?? 'done';
  } catch (error) {
    if (typeof error.code !== 'string' || error.code === 'ERR_ASSERTION') throw error;
    return error.code;
  }
}

export function makeFiles(directory, count, name = (i) => `f${i}`) {
  fs.mkdirSync(directory, { recursive: true });
  for (let i = 0; i < count; i++) fs.closeSync(fs.openSync(`${directory}/${name(i)}`, 'w'));
}

/** Links and long names are left out where the file system cannot hold them. */
export function makeTree(top) {
  for (let i = 0; i < 6; i++) makeFiles(`${top}/d${i % 3}/s${i}`, 3);
  fs.mkdirSync(`${top}/Mixed/Inner`, { recursive: true });
  fs.writeFileSync(`${top}/Mixed/Inner/File.txt`, 'x'.repeat(70_000));
  fs.mkdirSync(`${top}/Ünï-日本語`);
  for (const name of ['café', 'a b', '😀', 'n'.repeat(200), '語'.repeat(80), '語'.repeat(200)]) {
    attempt(() => fs.writeFileSync(`${top}/Ünï-日本語/${name}`, name));
  }
  attempt(() => fs.symlinkSync('Mixed/Inner', `${top}/link`));
  attempt(() => fs.symlinkSync('nowhere', `${top}/dangling`));
  attempt(() => fs.linkSync(`${top}/Mixed/Inner/File.txt`, `${top}/d0/hard`));
}
