// What both entry points export alike.
export { fromBytes, toBytes } from './bytes';
export type { DirentColumns } from './columns';
export * from './constants';
export { Dir } from './dir';
export { Dirent } from './dirent';
export { Stats } from './stats';
export type * from './types';
export type { WalkEntry } from './walk-entry';
