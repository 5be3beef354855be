// Preloaded on musl. node-gyp-build knows Alpine by one file, which this says is there; and at the
// end it must have been the musl binary that was loaded.
const assert = require('node:assert');
const fs = require('node:fs');

const { existsSync } = fs;
fs.existsSync = (path) => path === '/etc/alpine-release' || existsSync(path);
process.on('exit', () => {
  assert.match(fs.readFileSync('/proc/self/maps', 'utf8'), /linux-x64\/posix-dirent\.musl\.node/);
});
