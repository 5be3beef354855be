// What both entry points export alike.
export { fromBytes, toBytes } from './addon/bytes';
export * from './addon/constants';
export type { DirentColumns } from './entries/columns';
export { Dir } from './entries/dir';
export { Dirent } from './entries/dirent';
export { Stats } from './entries/stats';
export type { WalkEntry } from './entries/walk-entry';
export type * from './types';
