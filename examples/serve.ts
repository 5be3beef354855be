// An HTTP file service that cannot be led out of its directory. It listens on loopback only.
//   GET     a file, or a directory's index as JSON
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
  [409, ['EISDIR', 'ENOTEMPTY', 'EBUSY', 'EAGAIN']],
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

async function download(root: posix.Dir, path: string, response: ServerResponse): Promise<void> {
  // Without O_NONBLOCK, opening a FIFO would wait for a writer.
  const flags = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK;
  const file = posix.createReadStreamAt(root, path, { flags });
  try {
    const [fd] = await once(file, 'open');
    const stat = await promisify(fs.fstat)(fd);
    if (stat.isDirectory()) {
      const body = await index(root, path);
      response.writeHead(200, { 'content-type': 'application/json' }).end(body);
    } else if (stat.isFile()) {
      await pipeline(file, response.writeHead(200, { 'content-type': 'application/octet-stream' }));
    } else {
      response.writeHead(403).end();
    }
  } finally {
    file.destroy();
  }
}

async function answer(root: posix.Dir, request: IncomingMessage, response: ServerResponse) {
  const path = pathOf(request.url ?? '/');
  if (request.method === 'GET' || request.method === 'HEAD')
    return await download(root, path, response);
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
