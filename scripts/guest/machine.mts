// One run of the guest under QEMU. It has no network device, and sees the project read-only.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { QEMU, type System } from './system.mjs';

const LONGEST_MS = 20 * 60_000;
const KERNEL_OPTIONS =
  'console=ttyS0 loglevel=1 panic=-1 mitigations=off init_on_alloc=0 tsc=reliable';

function share(tag: string, directory: string, isWritable = false): string[] {
  const where = `mount_tag=${tag},path=${directory.replaceAll(',', ',,')}`;
  const access = isWritable ? '' : ',readonly=on';
  return ['-virtfs', `local,${where},multidevs=remap,security_model=none${access}`];
}

export interface Outcome {
  /** The mounts that passed. Their output has been printed. */
  passed: string[];
  /** All that the machine printed besides. */
  rest: string[];
}

/** Runs the tests whose names match `pattern` on each mount. */
export async function runMachine(
  { root, kernel, initramfs }: System,
  mounts: string[],
  pattern: string,
): Promise<Outcome> {
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'posix-dirent-guest-'));
  process.on('exit', () => fs.rmSync(scratch, { recursive: true }));
  for (const name of ['job', '9p']) fs.mkdirSync(`${scratch}/${name}`);
  fs.copyFileSync(process.execPath, `${scratch}/job/node`);
  fs.writeFileSync(`${scratch}/job/mounts`, mounts.join(' '));
  fs.writeFileSync(`${scratch}/job/pattern`, pattern);

  const args = [
    ...'-nodefaults -no-reboot -nic none -display none -serial stdio'.split(' '),
    ...'-accel tcg -cpu qemu64 -smp 1 -m 2G'.split(' '),
    ...['-kernel', kernel, '-initrd', initramfs, '-append', KERNEL_OPTIONS],
    ...share('root', root),
    ...share('project', process.env.TEST_PACKAGE ?? process.cwd()),
    ...share('tests', path.resolve('test/guest')),
    ...share('job', `${scratch}/job`),
    ...share('scratch', `${scratch}/9p`, true),
  ];
  const qemu = spawn(QEMU, args, { stdio: ['ignore', 'pipe', 'inherit'], timeout: LONGEST_MS });
  const closed = once(qemu, 'close');

  // The lines of one mount are printed together, since another machine may be printing too.
  const passed: string[] = [];
  const rest: string[] = [];
  let lines: string[] = [];
  for await (const line of createInterface({ input: qemu.stdout, crlfDelay: Infinity })) {
    if (!line.includes('reboot: Power down')) lines.push(line);
    const [, verdict, mount] = /^=== (passed|failed) on (\S+)/.exec(line) ?? [];
    if (verdict === undefined) continue;
    if (verdict === 'passed') {
      passed.push(mount);
      console.log(lines.join('\n'));
    } else {
      rest.push(...lines);
    }
    lines = [];
  }
  await closed;
  return { passed, rest: [...rest, ...lines] };
}
