import { constants } from 'node:fs';
import { native } from './native';

/** The file system did not say what the entry is. */
export const DT_UNKNOWN: number = native.constants.DT_UNKNOWN;
/** A named pipe. */
export const DT_FIFO: number = native.constants.DT_FIFO;
/** A character device. */
export const DT_CHR: number = native.constants.DT_CHR;
/** A directory. */
export const DT_DIR: number = native.constants.DT_DIR;
/** A block device. */
export const DT_BLK: number = native.constants.DT_BLK;
/** A regular file. */
export const DT_REG: number = native.constants.DT_REG;
/** A symbolic link. */
export const DT_LNK: number = native.constants.DT_LNK;
/** A Unix domain socket. */
export const DT_SOCK: number = native.constants.DT_SOCK;
/** A whiteout in a union mount. */
export const DT_WHT: number = native.constants.DT_WHT;
/** As a base: the working directory. */
export const AT_FDCWD: number = native.constants.AT_FDCWD;

/** For `accessAt`: the file exists. */
export const F_OK: number = constants.F_OK;
/** For `accessAt`: it can be read. */
export const R_OK: number = constants.R_OK;
/** For `accessAt`: it can be written. */
export const W_OK: number = constants.W_OK;
/** For `accessAt`: it can be run or, if it is a directory, searched. */
export const X_OK: number = constants.X_OK;

// These two are symbols, because any number would also be a valid time.
/** For `utimesAt`: the file system's present time. */
export const UTIME_NOW: unique symbol = Symbol.for('posix-dirent.UTIME_NOW');
/** For `utimesAt`: leave this time as it is. */
export const UTIME_OMIT: unique symbol = Symbol.for('posix-dirent.UTIME_OMIT');
