// Builds the code for macOS on Linux, against the stand-ins in test/support/darwin/, and tests it as
// the workflow's `macos` job does: not as root, and with no GNU tools. Arguments go to vitest.
import fs from 'node:fs';
import path from 'node:path';
import { compileLibrary, filesUnder, run } from './support/build.mjs';
import { locate } from './support/tools.mjs';
import { buildVariant } from './support/variant.mjs';

const STAND_INS = path.resolve('test/support/darwin');
const OUTPUT = path.resolve('out/darwin');

function buildPackage(): string {
  const include = `${STAND_INS}/include`;
  return buildVariant(
    'darwin',
    {
      GYP_DEFINES: `${process.env.GYP_DEFINES ?? ''} OS=mac`,
      // GCC does not know the attribute for weak imports.
      CXX: locate('clang++'),
      // Off a Mac, node-gyp ignores Xcode's settings.
      CXXFLAGS: `-std=gnu++17 -O1 -fPIC -pthread -isystem "${include}" -include darwin.h`,
    },
    [include],
  );
}

/** Returns the LD_PRELOAD for the newest macOS. */
function buildLibraries(): string {
  const [system, newer] = [`${OUTPUT}/system.so`, `${OUTPUT}/since_13.so`];
  const sources = [...filesUnder(STAND_INS), ...filesUnder('test/support/shim')].filter(
    (file) => !/(since_13|control|interpose)\.cc$/.test(file),
  );
  compileLibrary(system, sources);
  compileLibrary(newer, [`${STAND_INS}/since_13.cc`]);
  // The tests would build this one themselves, but will have no compiler.
  compileLibrary('out/shim.so', filesUnder('test/support/shim'));
  return `${system} ${newer}`;
}

/** Returns a PATH that has only Node and BusyBox, whose tools lack GNU's flags as Apple's do. */
function makeTools(): string {
  const bin = `${OUTPUT}/bin`;
  fs.rmSync(bin, { recursive: true, force: true });
  fs.mkdirSync(bin);
  run(locate('busybox'), ['--install', '-s', bin]);
  fs.symlinkSync(process.execPath, `${bin}/node`);
  return bin;
}

const TEST_PACKAGE = buildPackage();
const TEST_PRELOAD = buildLibraries();
const PATH = makeTools();

// In a user namespace root becomes an ordinary user, who owns the checkout and has no privileges.
const via =
  process.getuid?.() === 0 ? ['unshare', '--user', '--map-user=65534', '--map-group=65534'] : [];

function runNode(args: string[], variables: string[] = []): void {
  const [program, ...rest] = [...via, 'env', `PATH=${PATH}`, ...variables, 'node', ...args];
  run(program, rest, { env: { TEST_DARWIN: '1', TEST_QUICK: '1', TEST_PACKAGE, TEST_PRELOAD } });
}

const given = process.argv.slice(2);
if (given.length === 0) {
  // There it finds the package by its own name.
  fs.copyFileSync('test/smoke.mjs', `${TEST_PACKAGE}/smoke.mjs`);
  runNode([`${TEST_PACKAGE}/smoke.mjs`], [`LD_PRELOAD=${TEST_PRELOAD}`]);
}
const projects = ['--project=behaviour', '--project=darwin'];
runNode(['node_modules/vitest/vitest.mjs', 'run', ...projects, ...given]);
