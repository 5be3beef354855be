// What the examples share: safe output, error reports and exit codes.
import { type ParseArgsConfig, parseArgs } from 'node:util';
import { toBytes } from 'posix-dirent';

// Controls, backslash, the marks that reorder text, and the surrogates that stand for raw bytes.
const UNSAFE = /[\p{Cc}\p{Cs}\p{Bidi_Control}\\]/gu;
const SHORT: Record<string, string> = { '\n': '\\n', '\t': '\\t', '\r': '\\r', '\\': '\\\\' };

/** Spells out whatever in a name could move the cursor or deceive the reader. */
export function escaped(name: string): string {
  const hex = (character: string) => toBytes(character).toString('hex').replace(/../g, '\\x$&');
  return name.replace(UNSAFE, (character) => SHORT[character] ?? hex(character));
}

/** A name as it should be printed: escaped on a terminal, and exact for another program. */
export function shown(name: string): string {
  return process.stdout.isTTY ? escaped(name) : name;
}

/** Writes to standard output, byte for byte. Resolves once a slow reader has taken it. */
export function print(text: string): Promise<void> {
  return new Promise((resolve) => process.stdout.write(toBytes(text), () => resolve()));
}

/** Reports an error and goes on; the program will exit with 1. */
export function report(error: unknown): void {
  console.error(escaped(error instanceof Error ? error.message : String(error)));
  process.exitCode = 1;
}

/** Ends the program over a mistake in its arguments. */
export function misused(message: string, usage: string): never {
  console.error(`${escaped(message)}\nusage: ${usage}`);
  process.exit(2);
}

/** Parses the command line, or shows `usage`. */
export function commandLine<const Options extends ParseArgsConfig['options']>(
  usage: string,
  options: Options,
  args = process.argv.slice(2),
) {
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    if (args.includes('--help') || args.includes('-h')) {
      console.log(`usage: ${usage}`);
      process.exit(0);
    }
    return misused((error as Error).message, usage);
  }
}

/** Runs a program that ends quietly when its reader has gone, as after `| head`. */
export function main(program: () => Promise<void>): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') report(error);
    process.exit();
  });
  program().catch(report);
}
