// An HTTP file service that cannot be led out of its directory. It listens on loopback only.
//   GET     a file or a range of it, or a directory's index as JSON
//   PUT     replaces a file atomically
//   DELETE  removes a file or a tree
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import * as posix from 'posix-dirent/promises';
import { commandLine, main, misused, print, report } from './terminal';

const USAGE = 'serve [--port N] DIR';

const STATUSES: [number, string[]][] = [
  // A NUL in the path; a path with no name to remove; an upload that was cut off.
  [400, ['ERR_INVALID_ARG_VALUE', 'EINVAL', 'ECONNRESET']],
  [403, ['EACCES', 'EPERM', 'EROFS', 'ENXIO', 'ENODEV', 'ENOTSUP']],
  // What is outside (EXDEV) must look the same as what does not exist.
  [404, ['ENOENT', 'ENOTDIR', 'ELOOP', 'EXDEV']],
  [409, ['EEXIST', 'EISDIR', 'ENOTEMPTY', 'EBUSY', 'EAGAIN']],
  [414, ['ENAMETOOLONG']],
  [507, ['ENOSPC', 'EDQUOT']],
];

/** The bytes that a URL's path stands for, relative to the root. The handle deals with `..`. */
function pathOf(url: string): string {
  const bytes = url
    .split('?')[0]
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return posix.fromBytes(Buffer.from(bytes, 'latin1')).replace(/^\/+/, '') || '.';
}

/** Unlike encodeURIComponent, this takes names that are not UTF-8. */
function urlOf(path: string): string {
  const percent = (text: string) => posix.toBytes(text).toString('hex').replace(/../g, '%$&');
  return `/${path.replace(/[^\w./-]+/g, percent)}`;
}

async function index(root: posix.Dir, path: string): Promise<string> {
  const entries = await posix.readdirAt(root, path, { stat: true, sort: 'name' });
  return JSON.stringify(
    entries.map((entry) => ({
      name: entry.name,
      url: urlOf(entry.path),
      type: entry.isDirectory() ? 'directory' : entry.isFile() ? 'file' : 'other',
      size: entry.stat?.size,
    })),
  );
}

/** The bytes that a Range header asks for, up to `end`. One that is not a single range is ignored. */
function rangeOf({ method, headers }: IncomingMessage, size: number) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.range ?? '') ?? [];
  // No validator is ever sent, so none that a client has can match.
  if (method !== 'GET' || headers['if-range'] || !(first || last)) return undefined;
  if (!first) return { start: Math.max(size - Number(last), 0), end: size };
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, size) : size };
}

async function* bytesOf(fd: number, start: number, end: number): AsyncGenerator<Buffer> {
  for (let at = start; at < end; ) {
    const chunk = Buffer.allocUnsafe(Math.min(end - at, 2 ** 16));
    const { bytesRead } = await promisify(fs.read)(fd, chunk, 0, chunk.length, at);
    if (bytesRead === 0) throw new Error('The file has shrunk');
    at += bytesRead;
    yield chunk.subarray(0, bytesRead);
  }
}

async function sendFile(
  fd: number,
  size: number,
  request: IncomingMessage,
  response: ServerResponse,
) {
  const range = rangeOf(request, size);
  const { start, end } = range ?? { start: 0, end: size };
  if (range && start >= end)
    return void response.writeHead(416, { 'content-range': `bytes */${size}` }).end();
  response.writeHead(range ? 206 : 200, {
    'accept-ranges': 'bytes',
    'content-length': end - start,
    'content-type': 'application/octet-stream',
    ...(range && { 'content-range': `bytes ${start}-${end - 1}/${size}` }),
  });
  await pipeline(bytesOf(fd, start, request.method === 'HEAD' ? start : end), response);
}

/** The length and the content come from one open file, so an upload meanwhile cannot mix them up. */
async function download(
  root: posix.Dir,
  path: string,
  request: IncomingMessage,
  response: ServerResponse,
) {
  // Without O_NONBLOCK, opening a FIFO would wait for a writer.
  const fd = await posix.openAt(root, path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  try {
    const stat = await promisify(fs.fstat)(fd);
    if (stat.isFile()) return await sendFile(fd, stat.size, request, response);
    if (!stat.isDirectory()) return void response.writeHead(403).end();
    const body = Buffer.from(await index(root, path));
    response
      .writeHead(200, { 'content-length': body.length, 'content-type': 'application/json' })
      .end(body);
  } finally {
    await posix.close(fd);
  }
}

async function answer(root: posix.Dir, request: IncomingMessage, response: ServerResponse) {
  const path = pathOf(request.url ?? '/');
  if (request.method === 'GET' || request.method === 'HEAD')
    return await download(root, path, request, response);
  if (request.method === 'PUT') await posix.writeFileAt(root, path, request, { atomic: true });
  else if (request.method === 'DELETE') await posix.removeAt(root, path, { recursive: true });
  else return void response.writeHead(405, { allow: 'GET, HEAD, PUT, DELETE' }).end();
  response.writeHead(204).end();
}

main(async () => {
  const { values, positionals } = commandLine(USAGE, { port: { type: 'string' } });
  if (positionals.length !== 1) misused('Name one directory.', USAGE);
  const root = await posix.opendir(positionals[0], { beneath: true });

  const server = createServer((request, response) => {
    answer(root, request, response).catch((error) => {
      // Only a broken connection can tell a client that a download is incomplete.
      if (response.headersSent) return void response.destroy();
      const status = STATUSES.find(([, codes]) => codes.includes(error.code))?.[0];
      if (status === undefined) report(error);
      response.writeHead(status ?? 500).end();
    });
  });
  await once(server.listen(Number(values.port ?? 0), '127.0.0.1'), 'listening');
  await print(`http://127.0.0.1:${(server.address() as AddressInfo).port}\n`);
});
