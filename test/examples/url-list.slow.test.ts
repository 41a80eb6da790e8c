import { mkdir, readdir, readFile, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { readFolder, sha256 } from '../../docs/examples/support/files.js';
import { serve } from '../../docs/examples/support/serve.js';
import { runExample } from './run-example.js';
import { scratchFolder } from './scratch.js';

/** A server that answers with the path it was asked for, and a folder in which to run the program. */
async function setUp() {
  let refusals = 1;
  const server = await serve(({ url }, response) => {
    if (url === '/missing') response.writeHead(404).end();
    else if (url === '/cut')
      response.writeHead(200, { 'Content-Length': 99 }).write('x', () => response.destroy());
    else if (url === '/busy' && refusals-- > 0) response.writeHead(429, { 'Retry-After': '0' }).end();
    else if (url === '/tomorrow') response.writeHead(503, { 'Retry-After': '86400' }).end();
    else response.end(url);
  });
  onTestFinished(server.close);
  const cwd = await scratchFolder();
  async function download(list: string) {
    await writeFile(join(cwd, 'urls.txt'), list);
    const run = await runExample('start.ts', ['urls.txt', 'out/'], cwd);
    const saved = [...(await readFolder(join(cwd, 'out')))].map(([name, body]) => [name, String(body)]);
    return { ...run, saved: Object.fromEntries(saved) };
  }
  return { url: server.url, cwd, download };
}

describe('npm start -- urls.txt out/', () => {
  it('takes a BOM, CRLF and blank lines, and gives two URLs of one name two files', async () => {
    const { url, download } = await setUp();
    const { code, stdout, saved } = await download(
      `\ufeff${url}/busy\r\n\r\n  ${url}/a/x.txt \r\n# remark\r\n${url}/b/X.txt\r\n${url}/a/x.txt#again\r\n${url}`,
    );
    expect(code).toBe(0);
    expect(saved).toEqual({ busy: '/busy', 'x.txt': '/a/x.txt', 'X-2.txt': '/b/X.txt', 'index.html': '/' });
    expect(stdout.split('\n').slice(0, 4)).toEqual(
      ['busy', 'x.txt', 'X-2.txt', 'index.html'].map(
        (name) => `${sha256(Buffer.from(saved[name]))}  ${name}`,
      ),
    );
  });

  it('takes a column saved from a spreadsheet', async () => {
    const { url, download } = await setUp();
    const { code, stdout, stderr, saved } = await download(
      `Link\r\n"${url}/a,b"\r\n""\r\n"${url}/c",,\r\n,,\r\n`,
    );
    expect({ code, stderr, saved }).toEqual({ code: 0, stderr: '', saved: { 'a,b': '/a,b', c: '/c' } });
    expect(stdout).toContain('line 1: "Link" was taken for a title.');
  });

  it('names each bad line and dead URL, saves the rest, and leaves no half file', async () => {
    const { url, download } = await setUp();
    const dead = await serve(() => {});
    await dead.close();
    const lines = [
      'oops\u001b',
      `${dead.url}/x`,
      `${url}/missing`,
      `${url}/cut`,
      `${url}/tomorrow`,
      `${url}/good`,
    ];
    const { code, stderr, saved } = await download(lines.join('\n'));
    expect(code).toBe(1);
    expect(saved).toEqual({ good: '/good' });
    expect(stderr.trimEnd().split('\n')).toEqual([
      'line 1: "oops?" is not an http or https URL.',
      expect.stringMatching(/^line 2: .* failed: .*ECONNREFUSED/),
      `line 3: ${url}/missing failed: HTTP 404`,
      expect.stringContaining(`line 4: ${url}/cut failed`),
      `line 5: ${url}/tomorrow failed: HTTP 503`,
    ]);
  });

  it('writes nothing outside the folder, by dots, encoded dots or links', async () => {
    const { url, cwd, download } = await setUp();
    await Promise.all(['out', 'outside'].map((name) => mkdir(join(cwd, name))));
    await writeFile(join(cwd, 'outside/kept'), 'untouched');
    await symlink('../outside/kept', join(cwd, 'out/file-link'));
    await symlink('../outside/new', join(cwd, 'out/dangling-link'));
    await symlink('../outside', join(cwd, 'out/folder-link'));
    const paths = [
      '../outside/a',
      '%2e%2e/outside/b',
      '..%2foutside%2fc',
      '..%5coutside%5cd',
      '%2e%2e%2f',
      'e%00f',
    ];
    paths.push('file-link', 'dangling-link', 'folder-link/g', 'folder-link%2fh', 'folder-link');
    const { code, saved } = await download(paths.map((path) => `${url}/${path}`).join('\n'));
    expect(code).toBe(0);
    expect(Object.keys(saved)).toHaveLength(paths.length);
    expect((await readdir(cwd)).sort()).toEqual(['out', 'outside', 'timeline.svg', 'urls.txt']);
    expect(await readdir(join(cwd, 'outside'))).toEqual(['kept']);
    expect(await readFile(join(cwd, 'outside/kept'), 'utf8')).toBe('untouched');
  });

  it.each([
    [['none.txt', 'out'], 1, /^Cannot read .*none\.txt: ENOENT/],
    [['empty.txt', 'out'], 1, /empty\.txt has no URL/],
    [['utf-16.txt', 'out'], 1, /^Cannot read .*utf-16\.txt: it is not UTF-8 text\. Save it/],
    [['empty.txt'], 2, /but got \["empty.txt"\]\.\nUsage:/],
    [['a', 'b', 'c'], 2, /Usage:/],
  ])('explains the arguments %j', async (args, code, message) => {
    const cwd = await scratchFolder();
    await writeFile(join(cwd, 'empty.txt'), '\n');
    await writeFile(join(cwd, 'utf-16.txt'), '\ufeffhttp://127.0.0.1/a', 'utf16le');
    expect(await runExample('start.ts', args, cwd)).toEqual({
      code,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
    expect(await readdir(cwd)).toEqual(['empty.txt', 'utf-16.txt']);
  });
});
