// fs.protected_symlinks and fs.protected_regular, which only a machine of our own lets us switch.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { posix, read, same, testWriting, USER, withDir } from './support/mount.mjs';
import { attempt } from './support/trees.mjs';

// A path that is too long for openat2 is resolved as on a kernel that has none.
const STARTS = ['', './'.repeat(2100)];

/** Calls `check` in directories of each mode, for a file of each owner, at each level. */
async function inEverySetting(setting, levels, top, check) {
  for (const level of levels) {
    fs.writeFileSync(`/proc/sys/fs/${setting}`, `${level}`);
    for (const mode of ['777', '1777', '1775']) {
      for (const [holder, owner] of [
        [0, USER],
        [USER, USER],
        [USER, 0],
      ]) {
        const dir = fs.mkdtempSync(`${top}/`);
        fs.chownSync(dir, holder, 0);
        fs.chmodSync(dir, mode);
        const isGuarded =
          holder === 0 && ((mode === '1777' && level > 0) || (mode === '1775' && level > 1));
        await withDir(dir, { beneath: true }, (jail) => check({ dir, jail, owner, isGuarded }));
      }
    }
  }
}

testWriting('another user’s link is followed only where the kernel would', (top) =>
  inEverySetting('protected_symlinks', [0, 1], top, ({ dir, jail, owner, isGuarded }) => {
    fs.writeFileSync(`${dir}/f`, 'text');
    for (const [name, target] of Object.entries({ link: 'f', dangling: 'new', here: '.' })) {
      fs.symlinkSync(target, `${dir}/${name}`);
      fs.lchownSync(`${dir}/${name}`, owner, 0);
    }
    const expected = isGuarded ? 'EACCES' : 'done';
    const byKernel = attempt(() => void read(`${dir}/link`));
    same(byKernel, expected);
    for (const [base, start] of [[dir, ''], ...STARTS.map((start) => [jail, start])]) {
      const [link, dangling] = [`${start}link`, `${start}dangling`];
      for (const call of [
        () => posix.copyFileAt(dir, 'f', base, dangling),
        () => posix.writeFileAt(base, dangling, 'x'),
        () => posix.readFileAt(base, link),
        () => posix.statAt(base, link),
        () => posix.accessAt(base, link),
        () => posix.chmodAt(base, link, 0o644),
        () => posix.chownAt(base, link, 0, 0),
        () => posix.utimesAt(base, link, 1, 1),
      ]) {
        same([`${call}`, attempt(() => void call())], [`${call}`, expected]);
        if (isGuarded) same(fs.existsSync(`${dir}/new`), false);
        fs.rmSync(`${dir}/new`, { force: true });
      }
      // The kernel guards only the last name.
      same(posix.readFileAt(base, `${start}here/f`, 'utf8'), 'text');
    }
  }),
);

testWriting('another user’s file is written only where the kernel would', (top) =>
  inEverySetting('protected_regular', [0, 1, 2], top, ({ dir, jail, owner, isGuarded }) => {
    fs.writeFileSync(`${dir}/source`, 'new');
    const calls = [[dir, ''], ...STARTS.map((start) => [jail, start])].flatMap(([base, start]) => [
      () => posix.writeFileAt(base, `${start}f`, 'new'),
      () => posix.writeFileAt(base, `${start}f`, 'new', { atomic: true }),
      () => posix.copyFileAt(dir, 'source', base, `${start}f`),
    ]);
    for (const call of [() => fs.writeFileSync(`${dir}/f`, 'new'), ...calls]) {
      fs.rmSync(`${dir}/f`, { force: true });
      fs.writeFileSync(`${dir}/f`, 'old');
      fs.chownSync(`${dir}/f`, owner, 0);
      const expected = isGuarded ? ['EACCES', 'old'] : ['done', 'new'];
      same([`${call}`, attempt(call), read(`${dir}/f`)], [`${call}`, ...expected]);
    }
  }),
);

/**
 * Runs `body(posix, fs, attempt, dir)` as USER, in a user namespace that maps only USER, as the id
 * `shownAs`. Every other owner shows as 65534 there. Returns the result.
 */
function inNamespace(shownAs, dir, body) {
  const modules = "require('posix-dirent'), require('node:fs')";
  const program = `console.log(JSON.stringify((${body})(${modules}, ${attempt}, process.argv[1])))`;
  const maps = [`--map-user=${shownAs}`, `--map-group=${shownAs}`];
  const options = { cwd: '/project', uid: USER, gid: USER, encoding: 'utf8' };
  return JSON.parse(
    execFileSync('unshare', [...maps, process.execPath, '-e', program, dir], options),
  );
}

const OWNERS = { mine: USER, holders: 0, strangers: USER + 1 };

for (const shownAs of [0, 65534]) {
  testWriting(`as ${shownAs} in a user namespace, unmapped owners are told apart`, (top) => {
    for (const name of ['symlinks', 'regular'])
      fs.writeFileSync(`/proc/sys/fs/protected_${name}`, '1');
    fs.chmodSync(top, 0o1777);
    for (const [name, owner] of Object.entries(OWNERS)) {
      fs.writeFileSync(`${top}/${name}`, 'old');
      fs.chownSync(`${top}/${name}`, owner, owner);
      fs.chmodSync(`${top}/${name}`, 0o666);
      fs.symlinkSync('mine', `${top}/${name}-link`);
      fs.lchownSync(`${top}/${name}-link`, owner, owner);
    }
    const outcomes = inNamespace(shownAs, top, (posix, fs, attempt, dir) => {
      const jail = posix.opendir(dir, { beneath: true });
      const links = ['mine-link', 'holders-link', 'strangers-link'];
      const replace = (name) =>
        attempt(() => posix.writeFileAt(jail, name, 'new', { atomic: true }));
      return {
        byKernel: links.map((link) => attempt(() => fs.chmodSync(`${dir}/${link}`, 0o644))),
        confined: links.map((link) => attempt(() => posix.chmodAt(jail, link, 0o644))),
        replaced: ['mine', 'strangers'].map(replace),
      };
    });
    const followed = ['done', 'done', 'EACCES'];
    same(outcomes, { byKernel: followed, confined: followed, replaced: ['done', 'EACCES'] });
    same([read(`${top}/mine`), read(`${top}/strangers`)], ['new', 'old']);
  });
}
