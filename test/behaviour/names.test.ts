import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import {
  fromBytes,
  lstatAt,
  readdir,
  readdirColumns,
  readlinkAt,
  realpathAt,
  toBytes,
} from 'posix-dirent';
import { expect, test } from 'vitest';
import { hasByteNames, scaled } from '../support/environment';
import { attempt } from '../support/process';
import { bytePath, namesOf, sortedNames, tree } from '../support/tree';

// Mostly the bytes at which UTF-8's rules change.
const edgeByte = fc.constantFrom(
  ...[0x41, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbb, 0xbf, 0xc0, 0xc1, 0xc2, 0xdf],
  ...[0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5, 0xff],
);
const someBytes = fc
  .array(
    fc.oneof(
      edgeByte.map((byte) => [byte]),
      fc.nat(255).map((byte) => [byte]),
      fc.string({ unit: 'binary', maxLength: 1 }).map((text) => [...Buffer.from(text)]),
    ),
  )
  .map((pieces) => Buffer.from(pieces.flat()));
const byteName = someBytes.filter(
  (name) => !name.includes(0) && !name.includes('/') && !/^\.{0,2}$/.test(name.toString()),
);

// macOS refuses names that are not UTF-8.
const withRawNames = test.runIf(hasByteNames);

test('any bytes survive fromBytes and toBytes, and valid UTF-8 decodes as usual', () => {
  const property = fc.property(someBytes, (bytes) => {
    const text = fromBytes(bytes);
    expect(toBytes(text)).toEqual(bytes);
    expect(text.isWellFormed()).toBe(isUtf8(bytes));
    if (isUtf8(bytes)) expect(text).toBe(bytes.toString());
  });
  fc.assert(property, { seed: 1, numRuns: scaled(5000) });
});

test.each([
  ['a truncated sequence', [0xe2, 0x82, 0x41], '\udce2\udc82A'],
  ['an overlong slash', [0xc0, 0xaf], '\udcc0\udcaf'],
  ['an encoded surrogate', [0xed, 0xb2, 0x80], '\udced\udcb2\udc80'],
  ['a code point past U+10FFFF', [0xf4, 0x90, 0x80, 0x80], '\udcf4\udc90\udc80\udc80'],
  ['a byte order mark', [0xef, 0xbb, 0xbf, 0x41], '\ufeffA'],
  ['a pair whose low half looks like an escape', [0xf0, 0x9f, 0x92, 0x80, 0xff], '💀\udcff'],
])('%s', (_, bytes, text) => {
  expect(fromBytes(Uint8Array.from(bytes))).toBe(text);
  expect([...toBytes(text)]).toEqual(bytes);
});

test.each(['\ud800', 'a\udc00', '\udc2f', '\udd00'])('%j stands for no bytes', (text) => {
  expect(attempt(() => toBytes(text))).toBe('ERR_INVALID_ARG_VALUE');
});

withRawNames('any byte names are listed, sorted and found again', () => {
  const names = fc.uniqueArray(byteName, {
    selector: (name) => name.toString('hex'),
    size: 'medium',
  });
  const property = fc.property(names, (created) => {
    const root = tree();
    for (const name of created) fs.writeFileSync(bytePath(root, name), '');
    const expected = created.toSorted(Buffer.compare);
    const entries = readdir(root, { sort: 'name' });
    expect(namesOf(entries).map(toBytes)).toEqual(expected);
    expect(namesOf(readdir(root, { sort: 'name', encoding: 'buffer' }))).toEqual(expected);
    const columns = readdirColumns(root, { sort: 'name' });
    expect(expected.map((_, i) => columns.nameBytes(i))).toEqual(expected);
    for (const { name, ino } of entries) expect(lstatAt(root, name).ino).toBe(ino);
  });
  fc.assert(property, { seed: 2, numRuns: 40 });
});

withRawNames('the bytes FE and FF are two names', () => {
  const root = tree();
  fs.writeFileSync(bytePath(root, [0xfe]), 'x');
  fs.writeFileSync(bytePath(root, [0xff]), 'xx');
  expect(sortedNames(readdir(root))).toEqual(['\udcfe', '\udcff']);
  expect(lstatAt(root, '\udcfe').size).toBe(1);
  expect(lstatAt(root, Uint8Array.of(0xff)).size).toBe(2);
  expect(lstatAt(root, new URL(`${pathToFileURL(root)}/%FF`)).size).toBe(2);
});

withRawNames('the broken ends of neighbouring names do not join', () => {
  const root = tree();
  fs.writeFileSync(bytePath(root, [0x61, 0xc3]), '');
  fs.writeFileSync(bytePath(root, [0xa9]), '');
  expect(namesOf(readdir(root, { sort: 'name' }))).toEqual(['a\udcc3', '\udca9']);
});

withRawNames('paths keep their bytes in both encodings', () => {
  const root = tree();
  const directory = bytePath(root, [0xff]);
  fs.mkdirSync(directory);
  fs.writeFileSync(Buffer.concat([directory, Buffer.from('/f')]), '');
  fs.symlinkSync(Buffer.of(0xff), `${root}/l`);
  expect(readlinkAt(root, 'l')).toBe('\udcff');
  expect(readlinkAt(root, 'l', { encoding: 'buffer' })).toEqual(Buffer.of(0xff));
  expect(realpathAt(root, 'l')).toBe(`${root}/\udcff`);
  expect(realpathAt(root, 'l', { encoding: 'buffer' })).toEqual(directory);
  const [entry] = readdir(directory, { encoding: 'buffer' });
  expect(entry.parentPath).toEqual(directory);
  expect(entry.path).toEqual(toBytes(`${root}/\udcff/f`));
});

withRawNames('odd names come back unchanged', () => {
  const names = ['a\nb', '-rf', '\u00e9', 'e\u0301', '😀', '\ufeffbom', ' ', '\\', 'x'.repeat(255)];
  expect(sortedNames(readdir(tree(...names)))).toEqual(names.sort());
});

test('a multi-byte character at any offset of a long path is kept whole', () => {
  const root = tree('😀');
  for (let slashes = 1010; slashes < 1030; slashes++) {
    expect(lstatAt(root, `.${'/'.repeat(slashes)}😀`).isFile()).toBe(true);
  }
});
