// A registry on this machine that serves one tarball, and sends every other request on. Package
// managers treat a package from a registry differently from one that is given as a file.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

/** Returns its URL. It runs in a worker, since the caller blocks while it runs commands. */
export async function serveTarball(tarball: string): Promise<string> {
  const worker = new Worker(new URL(import.meta.url), { workerData: tarball });
  const [url] = await once(worker, 'message');
  worker.unref();
  return url;
}

if (!isMainThread) {
  const bytes = fs.readFileSync(workerData);
  const manifest = JSON.parse(
    String(execFileSync('tar', ['-xzOf', workerData, 'package/package.json'])),
  );
  const { name, version } = manifest;
  const upstream = String(execFileSync('npm', ['config', 'get', 'registry']))
    .trim()
    .replace(/\/$/, '');
  const file = `/${name}/-/${name}-${version}.tgz`;
  const integrity = `sha512-${createHash('sha512').update(bytes).digest('base64')}`;

  const server = http.createServer(({ url, headers }, response) => {
    if (url === file) return response.end(bytes);
    if (url !== `/${name}`) return response.writeHead(302, { location: upstream + url }).end();
    const dist = { tarball: `http://${headers.host}${file}`, integrity };
    const versions = { [version]: { ...manifest, dist, hasInstallScript: true } };
    // Some of them refuse a version that is only hours old.
    const time = { [version]: '2020-01-01T00:00:00Z' };
    response.setHeader('content-type', 'application/json');
    return response.end(JSON.stringify({ name, 'dist-tags': { latest: version }, versions, time }));
  });
  server.listen(0, '127.0.0.1', () => {
    parentPort?.postMessage(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  });
}
