// Bundlers and file tracers find the binary by this very call, made from the package's root.
exports.load = () => require('node-gyp-build')(__dirname);
exports.directory = () => __dirname;
