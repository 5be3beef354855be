// A walk with nothing cached. To be run in a private mount namespace.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { walk } from 'posix-dirent/promises';
import { need } from '../support/tools.mjs';
import type { Fixtures } from './fixtures.mjs';
import { contestant, race } from './measure.mjs';
import { crawler } from './walking.mjs';

export async function coldWalking(fixtures: Fixtures): Promise<void> {
  const tree = fixtures.tree(5000);
  const home = fixtures.get('image', (at) => {
    fs.mkdirSync(`${at}/mount`);
    need('mkfs.ext4');
    execFileSync('mkfs.ext4', ['-q', '-N', '60000', '-d', tree, `${at}/ext4`, '256M']);
  });
  const [image, root] = [`${home}/ext4`, `${home}/mount`];
  const trial = spawnSync('mount', ['-o', 'loop,ro', image, root], { encoding: 'utf8' });
  if (trial.status !== 0) return console.log(`\nThe cold walk is skipped: ${trial.stderr}`);

  // Mounting afresh empties that file system's caches, and dd drops the image from ours.
  const prepare = () => {
    execFileSync('umount', [root]);
    execFileSync('dd', [`if=${image}`, 'iflag=nocache', 'count=0', 'status=none']);
    execFileSync('mount', ['-o', 'loop,ro', image, root]);
  };
  const crawl = () => crawler().crawl(root);
  const besideRoot = (paths: string[]) => paths.length - 1;
  const entrants = [
    contestant('fdir, async', () => crawl().withPromise(), besideRoot),
    contestant('fdir, sync', () => crawl().sync(), besideRoot),
    contestant(
      'walk().toPaths(), /promises',
      () => walk(root).toPaths(),
      (paths) => paths.length,
    ),
  ];
  await race(
    'Walking 5,000 directories on a cold cache',
    entrants.map((one) => ({ ...one, prepare })),
    { rounds: 9 },
  );
  execFileSync('umount', [root]);
}
