// Type-checked, never run: what a user's compiler must accept and refuse.
import * as posix from 'posix-dirent';
import * as promises from 'posix-dirent/promises';

using dir = posix.opendir('.', { encoding: 'buffer', beneath: true });
const walking: posix.Walk = posix.walk(dir, { prune: (entry) => entry.name.startsWith('.') });
const later: promises.Walk<Buffer> = promises.walk(dir, {
  encoding: 'buffer',
  prune: (entry) => entry.name.equals(Buffer.of(1)),
});

export const strings: string[] = [
  posix.readdir('.')[0].name,
  posix.readdir(dir, { stat: true, withFileTypes: true })[0].path,
  posix.realpathAt({ fd: 3 }, new URL('file:///')),
  walking.toArray()[0].parentPath,
  await promises.readlinkAt(posix.AT_FDCWD, new Uint8Array(1)),
];
export const buffers: (Buffer | undefined)[] = [
  dir.read()?.name,
  posix.realpathAt(dir, '.', { encoding: 'buffer' }),
  (await later.toArray())[0].path,
];
export const bigints: bigint[] = [dir.tell(), posix.statAt(dir, '.').mtimeNs];

export const spelled: [string, string, Buffer, Buffer, string] = [
  posix.readdir('.', 'utf-8')[0].name,
  posix.readdir('.', { recursive: false } satisfies posix.ListOptions)[0].name,
  posix.readlinkAt(dir, 'l', 'buffer'),
  posix.readFileAt(dir, 'f'),
  await promises.readFileAt(dir, 'f', { encoding: 'hex' }),
];
export const stats: posix.Stats[] = [
  ...['a'].map(posix.lstatAt.bind(null, dir)),
  posix.statAt(dir, 'f', { follow: false }),
  await promises.lstatAt(dir, 'f', { throwIfNoEntry: true }),
];
posix.utimesAt(dir, 'f', posix.UTIME_OMIT, posix.UTIME_NOW);
posix.walk(dir, { match: ['*.ts', /x/], prune: /y/, ignoreCase: true });

// @ts-expect-error: with no encoding, a name is a string
export const number: number = posix.readdir('.', { stat: true })[0].name;
// @ts-expect-error: it may be missing
export const maybe: posix.Stats = posix.statAt(dir, 'f', { throwIfNoEntry: false });
// @ts-expect-error: a Buffer is not a string
export const wrong: string = posix.readdir('.', { encoding: 'buffer' })[0].name;
// @ts-expect-error: readdir does not recurse
posix.readdir('.', { recursive: true });
// @ts-expect-error: a stream is not sorted
posix.opendir('.', { sort: 'name' });
