import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { hasByteNames, isLinux } from '../support/environment';
import { snapshot } from '../support/operations';
import { attempt } from '../support/process';
import { bytePath, tree } from '../support/tree';

/** Serves a new tree. Afterwards nothing outside may have changed, and no file may be open. */
async function serving(use) {
  const top = tree(
    'secret = secret',
    'site/a.txt = hello',
    'site/d/b',
    'site/out -> ..',
    'site/leak -> ../secret',
    'site/loop -> loop',
  );
  const site = `${top}/site`;
  execFileSync('mkfifo', [`${site}/fifo`]);
  const outside = snapshot(top, site);
  const server = spawn(process.execPath, ['out/js/examples/serve.js', site]);
  onTestFinished(() => server.kill());
  let errors = '';
  server.stderr.on('data', (text) => (errors += text));
  const origin = String(await once(server.stdout, 'data')).trim();
  const ask = (path, method, body) => fetch(origin + path, { method, body });
  const status = async (...args) => {
    const response = await ask(...args);
    await response.arrayBuffer();
    return response.status;
  };

  const fds = `/proc/${server.pid}/fd`;
  const target = (fd) => attempt(() => fs.readlinkSync(`${fds}/${fd}`));
  const open = () =>
    fs
      .readdirSync(fds)
      .map(target)
      .filter((path) => path.startsWith(top));

  await use({ site, origin, ask, status, open });

  if (isLinux) await expect.poll(open).toEqual([site]);
  expect([snapshot(top, site), errors]).toEqual([outside, '']);
}

test('an index, a download, an upload and a delete', () =>
  serving(async ({ site, ask, status }) => {
    const index = await (await ask('/')).json();
    expect(index).toContainEqual({ name: 'a.txt', url: '/a.txt', type: 'file', size: 5 });
    expect(await (await ask('/d/?q')).json()).toMatchObject([{ url: '/d/b' }]);
    const big = 'x'.repeat(5_000_000);
    expect(await status('/d/new%20file', 'PUT', big)).toBe(204);
    expect((await (await ask('/d/new%20file')).text()) === big).toBe(true);
    expect(await status('/d', 'DELETE')).toBe(204);
    expect([fs.existsSync(`${site}/d`), await status('/a.txt', 'POST')]).toEqual([false, 405]);
  }));

test('a download has its length, and a range is answered', () =>
  serving(async ({ site, origin }) => {
    const get = async (range, { path = '/a.txt', method = 'GET', ...headers } = {}) => {
      const response = await fetch(origin + path, { method, headers: { range, ...headers } });
      const header = (name) => response.headers.get(`content-${name}`);
      return [response.status, header('length'), header('range'), await response.text()];
    };
    expect(await get('bytes=1-2')).toEqual([206, '2', 'bytes 1-2/5', 'el']);
    for (const range of ['bytes=3-', 'bytes=-2', 'bytes=3-99'])
      expect(await get(range)).toEqual([206, '2', 'bytes 3-4/5', 'lo']);
    for (const range of ['bytes=5-', 'bytes=-0'])
      expect(await get(range)).toEqual([416, null, 'bytes */5', '']);
    for (const range of ['', 'bytes=-', 'bytes=2-1', 'bytes=0-0,2-3'])
      expect(await get(range)).toEqual([200, '5', null, 'hello']);
    expect(await get('bytes=1-2', { 'if-range': '"old"' })).toEqual([200, '5', null, 'hello']);
    expect(await get('', { method: 'HEAD' })).toEqual([200, '5', null, '']);
    fs.writeFileSync(`${site}/empty`, '');
    expect(await get('', { path: '/empty' })).toEqual([200, '0', null, '']);
  }));

test('its statuses are those of the manual', () => {
  const pairs = (file, row) =>
    Array.from(fs.readFileSync(file, 'utf8').matchAll(row), ({ groups }) =>
      groups.codes.match(/E[A-Z_]+/g).map((code) => `${groups.status} ${code}`),
    )
      .flat()
      .sort();
  const documented = pairs('docs/confinement.md', /^\| (?<status>\d{3}) \| (?<codes>.*?) \|/gm);
  expect(documented).toContain('409 EBUSY');
  expect(pairs('examples/serve.ts', /\[(?<status>\d{3}), \[(?<codes>.*?)\]/g)).toEqual(documented);
});

test('each odd path gets its status for GET, PUT and DELETE', () =>
  serving(async ({ status }) => {
    const expected = {
      '/': [200, 409, 400],
      '/%00': [400, 400, 400],
      '/..%2fsecret': [404, 404, 404],
      '/%2e%2e%2fsecret': [404, 404, 404],
      '/d%2f.%2E%2F%2e.%2fsecret': [404, 404, 404],
      '/%252e%252e/secret': [404, 404, 404],
      '/%c0%ae%c0%ae/secret': [404, 404, 404],
      '/out/secret': [404, 404, 404],
      '/a.txt/x': [404, 404, 404],
      '/%zz': [404, 204, 204],
      // These three replace or remove the entry itself, which is inside.
      '/leak': [404, 204, 204],
      '/loop': [404, 204, 204],
      '/fifo': [403, 204, 204],
      '/d': [200, 409, 204],
      [`/${'x'.repeat(300)}`]: [414, 414, 414],
    };
    const found = {};
    for (const path of Object.keys(expected)) {
      found[path] = [
        await status(path),
        await status(path, 'PUT', 'x'),
        await status(path, 'DELETE'),
      ];
    }
    expect(found).toEqual(expected);
  }));

test('so do the dots that fetch would tidy away', () =>
  serving(async ({ origin }) => {
    for (const path of ['/../secret', '/%2e%2e/secret', '/d/../../secret', '/..']) {
      for (const method of ['GET', 'PUT', 'DELETE']) {
        const [response] = await once(http.request(origin, { path, method }).end(), 'response');
        expect([400, 404], `${method} ${path}`).toContain(response.resume().statusCode);
      }
    }
  }));

test.runIf(hasByteNames)('a name that is not UTF-8 is listed with a URL that works', () =>
  serving(async ({ site, ask, status }) => {
    expect(await status('/d/%ff%0a', 'PUT', 'raw')).toBe(204);
    expect(fs.readFileSync(bytePath(`${site}/d`, [0xff, 10]), 'utf8')).toBe('raw');
    const { url } = (await (await ask('/d')).json()).at(-1);
    expect(await (await ask(url)).text()).toBe('raw');
  }),
);

test('an upload that is cut off leaves the old file and no litter', () =>
  serving(async ({ site, origin, open }) => {
    const before = fs.readdirSync(site);
    const controller = new AbortController();
    const body = new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from('half')) });
    const upload = fetch(`${origin}/a.txt`, {
      method: 'PUT',
      body,
      duplex: 'half',
      signal: controller.signal,
    });
    // On Linux the new file has no name yet.
    const hasBegun = () =>
      isLinux ? open().length > 2 : fs.readdirSync(site).length > before.length;
    await expect.poll(hasBegun).toBe(true);
    controller.abort();
    await expect(upload).rejects.toThrow();
    await expect.poll(() => fs.readdirSync(site)).toEqual(before);
    expect(fs.readFileSync(`${site}/a.txt`, 'utf8')).toBe('hello');
  }));

test('a download that is abandoned is closed', () =>
  serving(async ({ site, ask }) => {
    fs.truncateSync(`${site}/a.txt`, 2 ** 30);
    await (await ask('/a.txt')).body.cancel();
  }));
