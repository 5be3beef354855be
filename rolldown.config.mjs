// lib/ ships as three files, because loading each one costs a quarter of a millisecond.
// The declarations come from tsc, and keep the folders of lib/.
export default {
  input: ['lib/index.ts', 'lib/promises.ts'],
  platform: 'node',
  external: ['node-gyp-build'],
  output: {
    dir: 'dist',
    format: 'cjs',
    exports: 'named',
    esModule: true,
    strict: true,
    chunkFileNames: 'core.js',
  },
};
