// graceful-fs replaces the streams of node:fs with ones that open `stream.path` themselves.
import { expect, test } from 'vitest';
import { inChild } from '../support/process';
import { tree } from '../support/tree';

async function useStreams({ posix, fs, load }, { root, kind }) {
  load('graceful-fs').gracefulify(fs);
  const base = kind === 'a Dir' ? posix.opendir(root, { beneath: true }) : root;
  const run = async (stream) => {
    const events = [];
    for (const name of ['open', 'ready', 'data'])
      stream.on(name, (text) => events.push(name === 'data' ? text : name));
    stream.on('error', (error) => events.push(error.code));
    await new Promise((resolve) => stream.on('close', resolve));
    return events.join(' ');
  };
  const writing = (path, flags) => run(posix.createWriteStreamAt(base, path, { flags }).end('new'));
  const reading = (path) => run(posix.createReadStreamAt(base, path, 'utf8'));

  await reading('f'); // Node opens some fds of its own the first time.
  const fds = fs.readdirSync('/dev/fd').length;
  return [
    await writing('f', 'w'),
    await reading('f'),
    await writing('g', 'wx'),
    await writing('g', 'wx'),
    await reading('missing'),
    await reading('../outside'),
    fs.readdirSync('/dev/fd').length - fds,
  ];
}

test.each([
  ['a Dir', 'EXDEV'],
  ['a path', 'open ready beyond'],
])('under graceful-fs, only the addon opens the file of a stream from %s', (kind, outside) => {
  const root = `${tree('base/f = old', 'outside = beyond')}/base`;
  expect(inChild(useStreams, { root, kind })).toEqual([
    ...['open ready', 'open ready new', 'open ready', 'EEXIST', 'ENOENT', outside, 0],
  ]);
});
