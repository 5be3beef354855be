// The guest's operating system: Debian's kernel and packages, unpacked under out/ and not installed.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { ifStale, run } from '../support/build.mjs';
import { need, outputOf } from '../support/tools.mjs';

export interface System {
  root: string;
  kernel: string;
  initramfs: string;
}

export const QEMU = 'qemu-system-x86_64';

const PACKAGES =
  `acl autofs bash busybox-static cifs-utils coreutils dosfstools e2fsprogs exfatprogs
  findutils grep kmod libc-bin libstdc++6 mount netbase nfs-kernel-server samba util-linux`.split(
    /\s+/,
  );
const UNUSED = [
  'share/doc',
  'share/locale',
  'drivers/gpu',
  'drivers/media',
  'drivers/net',
  'sound',
];
const INIT = 'test/guest/boot/init.sh';

function apt(args: string[], { cwd = '.', asRoot = false } = {}): void {
  need('apt-get');
  const sudo = asRoot && os.userInfo().uid !== 0 ? ['sudo'] : [];
  const [program, ...rest] = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq'];
  run(program, [...rest, '-o', 'DPkg::Lock::Timeout=600', ...args], { cwd, quiet: true });
}

function download(into: string): void {
  fs.mkdirSync(`${into}/partial`, { recursive: true });
  // With no record of what is installed, apt fetches every dependency.
  const settings = [
    'Dir::State::status=/dev/null',
    `Dir::Cache=${into}`,
    `Dir::Cache::archives=${into}`,
    'Debug::NoLocking=true',
    `APT::Sandbox::User=${os.userInfo().username}`,
  ].flatMap((setting) => ['-o', setting]);
  apt(['install', '-y', '--download-only', '--no-install-recommends', ...settings, ...PACKAGES]);
  const depends = outputOf('apt-cache', 'depends', 'linux-image-amd64');
  const [, kernel] = /Depends: (linux-image\S+)/.exec(depends) ?? [];
  apt(['download', ...settings, kernel], { cwd: into });
}

function unpack(from: string, root: string): void {
  for (const name of ['bin', 'sbin', 'lib', 'lib64']) {
    fs.mkdirSync(`${root}/usr/${name}`, { recursive: true });
    fs.symlinkSync(`usr/${name}`, `${root}/${name}`);
  }
  const tar = ['tar', '-xC', root, '--keep-directory-symlink'];
  tar.push(...UNUSED.map((part) => `--exclude=*/${part}`));
  for (const name of fs.readdirSync(from).filter((name) => name.endsWith('.deb'))) {
    const pipe = 'set -o pipefail; dpkg-deb --fsys-tarfile "$0" | "$@"';
    run('bash', ['-c', pipe, `${from}/${name}`, ...tar]);
  }
}

/** Under emulation this would take minutes, so the guest's own depmod runs here. */
function indexModules(root: string, version: string): void {
  const libraries = `${root}/lib/x86_64-linux-gnu`;
  const depmod = ['--library-path', libraries, '--argv0', 'depmod', `${root}/bin/kmod`];
  run(`${libraries}/ld-linux-x86-64.so.2`, [...depmod, '-b', root, version]);
}

/** Just enough for INIT to mount the root. */
function makeInitramfs({ root, initramfs }: System, version: string, scratch: string): void {
  const modules = `lib/modules/${version}`;
  const needed = fs
    .readFileSync(`${root}/${modules}/modules.dep`, 'utf8')
    .split('\n')
    .filter((line) => /^\S*\/(virtio_pci|9pnet_virtio|9p|overlay)\.ko/.test(line))
    .flatMap((line) => line.split(/:? |:$/).filter(Boolean));
  for (const file of ['bin/busybox', ...['modules.dep', ...needed].map((f) => `${modules}/${f}`)]) {
    fs.cpSync(`${root}/${file}`, `${scratch}/${file}`);
  }
  fs.copyFileSync(INIT, `${scratch}/init`);
  fs.chmodSync(`${scratch}/init`, 0o755);
  const archive = 'set -o pipefail; find . | bin/busybox cpio -o -H newc >"$0"';
  run('bash', ['-c', archive, initramfs], { cwd: scratch, quiet: true });
}

/** Fetches what is missing. That needs Debian on x86-64, and root or sudo. */
export function prepareSystem(): System {
  const top = path.resolve('out/guest');
  const system = { root: `${top}/root`, kernel: `${top}/kernel`, initramfs: `${top}/initramfs` };
  const settings = [PACKAGES, UNUSED];
  const hasQemu = spawnSync(QEMU, ['--version']).status === 0;
  if (!hasQemu) {
    apt(['update'], { asRoot: true });
    apt(['install', '-y', '--no-install-recommends', 'qemu-system-x86'], { asRoot: true });
  }
  ifStale({ output: system.initramfs, inputs: [INIT], settings }, () => {
    fs.rmSync(top, { recursive: true, force: true });
    if (hasQemu) apt(['update'], { asRoot: true });
    download(`${top}/packages`);
    unpack(`${top}/packages`, system.root);
    fs.rmSync(`${top}/packages`, { recursive: true });
    const [version] = fs.readdirSync(`${system.root}/lib/modules`);
    fs.renameSync(`${system.root}/boot/vmlinuz-${version}`, system.kernel);
    indexModules(system.root, version);
    makeInitramfs(system, version, `${top}/first-root`);
  });
  return system;
}
