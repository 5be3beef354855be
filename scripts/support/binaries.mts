// What is wrong with a prebuilt binary, if anything. The C++ library is linked into each, and must
// neither be asked of the system nor shown to it.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { outputOf } from './tools.mjs';

export const INSPECTORS = ['readelf', 'llvm-objdump', 'llvm-nm'];

const ENTRY_POINT = /^_?(napi_register_module_v1|node_api_module_get_api_version_v1)$/;

/** Runs a tool, and returns a function that gives the first group of each match in its output. */
function report(program: string, ...args: string[]) {
  const text = outputOf(program, ...args);
  return (pattern: RegExp) => Array.from(text.matchAll(pattern), ([, found]) => found);
}

const beyond = (allowed: RegExp, verb: string, names: string[]) =>
  names.filter((name) => !allowed.test(name)).map((name) => `${verb} ${name}`);

const checkExports = (names: string[]) => [
  ...beyond(ENTRY_POINT, 'exports', names),
  ...(names.some((name) => name.endsWith('napi_register_module_v1')) ? [] : ['has no entry point']),
];

export function faultsOnLinux(binary: string): string[] {
  const all = report('readelf', '--wide', '--dynamic', '--dyn-syms', binary);
  return [
    ...beyond(/^(lib(c|m|dl|pthread)\.so|ld-linux)/, 'needs', all(/\(NEEDED\).*\[(.*)\]/g)),
    ...beyond(/^GLIBC_2\.(\d|1[0-7])\b/, 'needs', all(/@(GLIBC_[\d.]+)/g)),
    ...checkExports(all(/(?:GLOBAL|WEAK) +\w+ +\d+ (\S+)/g)),
  ];
}

// Zig's linker gives every library these two, and they cannot be hidden. Neither is code.
const MARKER = /^(___dso_handle|__mh_dylib_header)$/;
// The calls that macOS 11 lacks. native/ tests for each before it makes it.
const WEAK = ['_mkfifoat', '_mknodat'];

// An app that embeds the binary signs it. codesign then adds a load command of this many bytes, and
// writes it over the first section if the header has no room.
const SIGNATURE_COMMAND = 16;

/** The free bytes between the load commands and the first section, whose offsets are given. */
function roomInHeader(binary: string, sections: number[]): number {
  const [HEADER, SIZE_OF_COMMANDS] = [32, 20];
  const end = HEADER + fs.readFileSync(binary).readUInt32LE(SIZE_OF_COMMANDS);
  // A section with no content in the file has the offset 0.
  const starts = sections.filter((offset) => offset > 0);
  return starts.length === 0 ? 0 : Math.min(...starts) - end;
}

export function faultsOnMac(binary: string, arch: string): string[] {
  const all = report('llvm-objdump', '--macho', '--private-headers', '--exports-trie', binary);
  const symbols = report('llvm-nm', '-m', '--undefined-only', binary);
  const weak = symbols(/weak external (\S+)/g).sort();
  const minimum = all(/minos (\S+)/g).join();
  const [signatureAt] = all(/LC_CODE_SIGNATURE\s+cmdsize \d+\s+dataoff (\d+)/g).map(Number);
  // An Intel Mac loads what is not signed.
  const isSigned = signatureAt ? signatureHolds(binary, signatureAt) : arch === 'x64';
  const room = roomInHeader(binary, all(/^ +offset (\d+)$/gm).map(Number));
  return [
    ...beyond(
      /^\/usr\/lib\/libSystem\.B\.dylib$/,
      'needs',
      all(/LC_LOAD\w*_DYLIB\s+cmdsize \d+\s+name (\S+)/g),
    ),
    ...beyond(/^_(napi|node_api)_/, 'asks Node for', symbols(/(\S+) \(dynamically looked up/g)),
    ...checkExports(all(/^0x\w+ +(\S+)/gm).filter((name) => !MARKER.test(name))),
    ...(`${weak}` === `${WEAK}` ? [] : [`links weakly to [${weak}], not to [${WEAK}]`]),
    ...(minimum === '11.0' ? [] : [`is for macOS ${minimum}`]),
    ...(isSigned ? [] : ['has no signature that holds']),
    ...(room >= SIGNATURE_COMMAND ? [] : [`has only ${room} bytes of room for a signature`]),
  ];
}

/** An ad hoc signature is a hash of each page before it. Apple's cs_blobs.h has the layout. */
function signatureHolds(binary: string, signatureAt: number): boolean {
  const [CODE_DIRECTORY, SHA_256] = [0xfade0c02, 2];
  const file = fs.readFileSync(binary);
  const directory = file.subarray(signatureAt + file.readUInt32BE(signatureAt + 16));
  const [magic, hashesAt, pages, end] = [0, 16, 28, 32].map((at) => directory.readUInt32BE(at));
  const [hashSize, hashType, pageSize] = [directory[36], directory[37], 2 ** directory[39]];
  if (magic !== CODE_DIRECTORY || hashType !== SHA_256 || end !== signatureAt) return false;
  const hashes = Array.from({ length: Math.ceil(end / pageSize) }, (_, page) => {
    const bytes = file.subarray(page * pageSize, Math.min((page + 1) * pageSize, end));
    return createHash('sha256').update(bytes).digest();
  });
  return Buffer.concat(hashes).equals(directory.subarray(hashesAt, hashesAt + pages * hashSize));
}
