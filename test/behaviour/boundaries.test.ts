// Inputs at the very edge of a limit, or of what an option covers.
import fs from 'node:fs';
import * as posix from 'posix-dirent';
import { describe, expect, test } from 'vitest';
import { isLinux } from '../support/environment';
import { ENTRY_POINTS } from '../support/forest';
import { outcomeOf } from '../support/process';
import { nest, tree } from '../support/tree';

const PATH_MAX = isLinux ? 4096 : 1024;

describe.each([false, true])('from a Dir with beneath: %s', (beneath) => {
  test.each([1, 2])('a path works at every length around %i times PATH_MAX', (times) => {
    const root = tree('d/f = text', 'd/l -> f');
    using dir = posix.opendir(root, { beneath });
    for (let length = times * PATH_MAX - 6; length <= times * PATH_MAX + 6; length++) {
      const to = (end) => {
        const padding = length - end.length;
        return `${'./'.repeat(padding >> 1)}${'/'.repeat(padding & 1)}${end}`;
      };
      const outcomes = [
        posix.statAt(dir, to('d/f')).size,
        posix.readFileAt(dir, to('d/l'), 'utf8'),
        posix.readlinkAt(dir, to('d/l')),
        posix.readdirAt(dir, to('d')).length,
        posix.realpathAt(dir, to('d/l')),
        posix.readdir(to(`${root}/d`).replaceAll('./', '//')).length,
        posix.readdirAt(dir, 'd'.padEnd(length, '/')).length,
      ];
      expect(outcomes, `${length} bytes`).toEqual([4, 'text', 'f', 2, `${root}/d/f`, 2, 2]);
    }
  });
});

test('realpathAt works where the names alone come to each length around 1,024', () => {
  const root = tree();
  const lengths = [1022, 1023, 1024, 1025, 1026];
  const deep = nest(root, 10, 'd'.repeat(100));
  using dir = posix.opendir(root);
  for (const length of lengths) {
    const path = `${deep}/`.padEnd(length, 'x');
    posix.mkdirAt(dir, `${path}/sub`, { recursive: true });
    // With a missing name, Linux goes name by name too.
    for (const rest of ['', '/sub', '/sub/new']) {
      expect(posix.realpathAt(dir, path + rest, { allowMissing: true }), `${length}`).toBe(
        `${root}/${path}${rest}`,
      );
    }
  }
});

describe.each(ENTRY_POINTS)('%s', (_, api) => {
  const PATHS = [
    'missing',
    'missing/',
    'missing/x',
    'f/',
    'f/x',
    'd',
    'd/.',
    'loop/x',
    'x'.repeat(300),
  ];

  test.each([false, true])(
    'force hides ENOENT and no other error (recursive: %s)',
    async (recursive) => {
      const removing = async (path, force) => {
        const root = tree('f', 'd/g', 'loop -> loop');
        const outcome = await outcomeOf(() => api.removeAt(root, path, { recursive, force }));
        return [outcome, fs.readdirSync(root).sort()];
      };
      const codes = new Set();
      for (const path of PATHS) {
        const [code, left] = await removing(path, false);
        expect(await removing(path, true), path).toEqual([
          code === 'ENOENT' ? undefined : code,
          left,
        ]);
        codes.add(code);
      }
      expect([...codes]).toEqual(expect.arrayContaining(['ENOENT', 'ENOTDIR', 'ELOOP']));
    },
  );
});
