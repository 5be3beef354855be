// The layers of native/, for the linter. Biome checks those of lib/.
import fs from 'node:fs';

/** From the bottom. A file may include only from its own layer and from those before it. */
const LAYERS = [
  'posix/platform/traits.h',
  ...['system', 'platform', 'threads', 'paths', 'files', 'listing'].map((name) => `posix/${name}/`),
  ...['common', 'fds', 'scheduler', 'visitors'].map((name) => `posix/traversal/${name}/`),
  'binding/',
];

const layerOf = (path: string) => LAYERS.findIndex((layer) => path.startsWith(layer));

/** What is wrong with the includes of `file`, a path from native/, whose content is `source`. */
export function layerFaults(
  file: string,
  source = fs.readFileSync(`native/${file}`, 'utf8'),
): string[] {
  const own = layerOf(file);
  if (own === -1) return [`native/${file} is in no layer`];
  const includes = source.matchAll(/^\s*#\s*include\s*(?:"(.*?)"|<((?:posix|binding)\/.*?)>)/gm);
  return Array.from(includes, ([, quoted, angled]) => quoted ?? angled)
    .filter((path) => path.includes('..') || layerOf(path) === -1 || layerOf(path) > own)
    .map(
      (path) =>
        `native/${file} may not include ${path}: name a header of its layer or below, from native/`,
    );
}
