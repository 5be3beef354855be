// The public types. Each is declared beside the code that checks or makes it.

export type { SystemError } from './addon/errors';
export type { FileChunks, FileData } from './arguments/data';
export type { Filter } from './arguments/filters';
export type {
  Encoded,
  Encoding,
  EncodingOptions,
  FollowOptions,
  Spelling,
  StatOption,
} from './arguments/options';
export type { Path } from './arguments/paths';
export type { Base } from './arguments/target';
export type { NewTime, Time } from './arguments/times';
export type { StatManyOptions } from './calls/bulk-stats';
export type { CopyFileOptions, MkdirOptions, RemoveOptions, RenameOptions } from './calls/changes';
export type { DirOptions } from './calls/directories';
export type { LstatOptions, RealpathOptions, StatOptions } from './calls/files';
export type { ColumnOptions, ListOptions } from './calls/listings';
export type { ReadFileOptions } from './calls/reading';
export type { ReadStreamOptions, WriteStreamOptions } from './calls/streams';
export type { DiskUsage, DiskUsageOptions, TraversalOptions, WalkOptions } from './calls/trees';
export type { WriteFileOptions } from './calls/writing';
