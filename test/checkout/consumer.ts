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

// With a literal `stat: true`, an entry that has no error has a stat.
export const sizes: number[] = [];
for (const entry of [
  ...posix.readdir('.', { stat: true }),
  ...posix.readdirAt(dir, '.', { stat: true, encoding: 'buffer' }),
  ...posix.opendir('.', { stat: true }),
  ...posix.opendirAt(dir, '.', { stat: true, follow: false }),
  ...posix.fdopendir(3, { stat: true }),
  ...posix.walk('.', { stat: true, match: (entry) => !entry.error && entry.stat.size > 0 }),
  ...posix.walkAt(dir, '.', { prune: (dir) => !dir.error && dir.stat.uid === 0, stat: true }),
  ...(await promises.readdir('.', { stat: true })),
  ...(await promises.readdirAt(dir, '.', { stat: true })),
  ...(await promises.opendir('.', { stat: true })),
  ...(await promises.opendirAt(dir, '.', { stat: true })),
  ...(await promises.fdopendir(3, { stat: true })),
  ...(await promises.walk('.', { stat: true }).toArray()),
  ...(await promises.walkAt(dir, '.', { stat: true }).toArray()),
]) {
  if (entry.error) continue;
  sizes.push(entry.stat.size);
}
for await (const { stat, error, depth } of promises.walk('.', { stat: true })) {
  if (!error) sizes.push(stat.size + depth);
}

// What was written for the wider types still compiles.
for (const entry of posix.readdir('.', { stat: true })) {
  if (entry.error) sizes.push(entry.stat?.size ?? 0);
  else if (!entry.stat) throw new Error(entry.path);
}
export const wider: [posix.Dirent[], posix.Dir, posix.Walk, promises.Walk, string] = [
  posix.readdir('.', { stat: true }),
  posix.opendir('.', { stat: true }),
  posix.walk('.', { stat: true, match: (entry: posix.WalkEntry) => entry.isFile() }),
  promises.walk('.', { stat: true } as promises.WalkOptions),
  (await Promise.resolve('.').then(promises.readdir))[0].name,
];
declare const plain: posix.WalkOptions;
declare const filter: posix.Filter;
export const walks: posix.Walk[] = [
  posix.walk('.', plain),
  posix.walk('.', { ...plain, stat: true }),
  posix.walk('.', plain as posix.WalkOptions & { stat: true }),
  posix.walk('.', plain as Omit<posix.WalkOptions, 'sort'>),
  posix.walk('.', plain as posix.DiskUsageOptions),
  posix.walk('.', { stat: true, match: filter, prune: plain.prune }),
  posix.walk('.', { stat: false, match: filter }),
  posix.walk('.', { match: filter }),
];
export const asBase: posix.Base = posix.opendir('.', { stat: true });
export const fromBuffers: ReturnType<typeof posix.readdir> = posix.readdir('.', 'buffer');

declare const flag: boolean;
declare const optional: { stat?: true | undefined };
for (const entry of posix.readdir('.', { stat: flag })) {
  // @ts-expect-error: the flag may be false
  if (!entry.error) sizes.push(entry.stat.size);
}
for (const entry of posix.walk('.', optional)) {
  // @ts-expect-error: the option may be absent
  if (!entry.error) sizes.push(entry.stat.size);
}
for (const entry of posix.readdir('.', { stat: JSON.parse('true') })) {
  // @ts-expect-error: the compiler knows nothing of the option
  if (!entry.error) sizes.push(entry.stat.size);
}
// @ts-expect-error: the entry may have an error instead
sizes.push(posix.readdir('.', { stat: true })[0].stat.size);

const rows: posix.StatColumns = await promises.statManyAt(dir, ['a', Buffer.of(1)] as const);
export const row: [number, bigint, posix.Stats | undefined] = [
  rows.sizes[0],
  rows.inos[0],
  rows.stat(0),
];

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
