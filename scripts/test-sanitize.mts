// The suite under AddressSanitizer and UndefinedBehaviorSanitizer, a short soak under
// LeakSanitizer, and the engine alone under ThreadSanitizer.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { filesUnder, run, tool } from './support/build.mjs';
import { buildWithEngine } from './support/engine.mjs';
import { outputOf } from './support/tools.mjs';
import { buildVariant } from './support/variant.mjs';

// With more address randomisation than they expect, older sanitizers fail to start.
const runSanitized = (args: string[], env: NodeJS.ProcessEnv) =>
  run('setarch', [os.machine(), '-R', ...args], { env });

function underAddressSanitizer(): void {
  const flags = '-fsanitize=address,undefined -fno-sanitize-recover=all';
  const TEST_PACKAGE = buildVariant('sanitized', {
    CXXFLAGS: `${flags} -O1 -g1 -D_GLIBCXX_ASSERTIONS`,
    LDFLAGS: flags,
  });
  const runtime = outputOf('c++', '-print-file-name=libasan.so').trim();

  // Reports go to files, since one from a child that was expected to fail could pass unseen.
  const logs = fs.mkdtempSync(path.join(os.tmpdir(), 'posix-dirent-sanitizer-'));
  fs.chmodSync(logs, 0o777);
  process.on('exit', () => {
    for (const log of filesUnder(logs)) {
      console.error(fs.readFileSync(log, 'utf8'));
      process.exitCode = 1;
    }
    fs.rmSync(logs, { recursive: true });
  });
  const shared = `log_path=${logs}/report:print_stacktrace=1`;
  // The fault shim has to come before the sanitizer.
  const address = `${shared}:verify_asan_link_order=0:malloc_context_size=8`;

  runSanitized([tool('vitest'), 'run', '--project=!checkout', '--reporter=dot'], {
    TEST_PACKAGE,
    TEST_PRELOAD: runtime,
    TEST_QUICK: '1',
    ASAN_OPTIONS: `${address}:detect_leaks=0`,
    UBSAN_OPTIONS: shared,
  });

  const soak = [
    'out/js/scripts/soak.mjs',
    '--seconds=5',
    '--ignore-memory',
    `--package=${TEST_PACKAGE}`,
  ];
  runSanitized(['env', `LD_PRELOAD=${runtime}`, process.execPath, '--expose-gc', ...soak], {
    ASAN_OPTIONS: address,
    LSAN_OPTIONS: 'suppressions=scripts/node-leaks.supp:print_suppressions=0',
    UBSAN_OPTIONS: shared,
  });
}

function underThreadSanitizer(): void {
  const flags = ['-O1', '-g1', '-fsanitize=thread'];
  const program = buildWithEngine('engine-under-tsan', 'test/native/engine.cc', flags);
  runSanitized([program], { TSAN_OPTIONS: 'halt_on_error=1' });
}

underAddressSanitizer();
underThreadSanitizer();
