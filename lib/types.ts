// The public types. Each is declared beside the code that checks or makes it.

export type { SystemError } from './addon/errors';
export type { Encoded, Encoding, EncodingOptions, FollowOptions } from './arguments/options';
export type { Path } from './arguments/paths';
export type { Base } from './arguments/target';
export type { Time } from './arguments/times';
export type { MkdirOptions, RemoveOptions, RenameOptions } from './calls/changes';
export type { DirOptions } from './calls/directories';
export type { RealpathOptions } from './calls/files';
export type { ColumnOptions, ListOptions } from './calls/listings';
export type { DiskUsage, DiskUsageOptions, TraversalOptions, WalkOptions } from './calls/trees';
