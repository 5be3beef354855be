// node fill.mjs DIRECTORY: makes the two trees that the tests only read.
import { BIG_NAMES, makeFiles, makeTree } from './trees.mjs';

makeTree(`${process.argv[2]}/tree`);
makeFiles(`${process.argv[2]}/big`, BIG_NAMES.length, (i) => BIG_NAMES[i]);
