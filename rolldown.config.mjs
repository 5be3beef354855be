// lib/ ships as four files, because each file takes a while to load.
// The declarations come from tsc, and keep the folders and the comments of lib/.
export default {
  input: ['lib/index.ts', 'lib/promises.ts'],
  platform: 'node',
  external: ['../addon.js'],
  makeAbsoluteExternalsRelative: false,
  output: {
    dir: 'dist',
    format: 'cjs',
    exports: 'named',
    esModule: true,
    generatedCode: { symbols: false },
    strict: true,
    comments: false,
    chunkFileNames: '[name].js',
    codeSplitting: { groups: [{ name: 'load', test: /addon\/load\.ts$/ }] },
  },
};
