// Builds and serves a real Next.js application, which has ours on each side of its patched `fetch`.
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { serve } from '../../docs/examples/support/serve.js';
import { bin, install, newProject, pack, pinned, run, step } from '../support/projects.js';
import { versions } from './versions.js';

process.env['NEXT_TELEMETRY_DISABLED'] = '1';

const ORDERS = {
  outer: 'ours calls its fetch',
  inner: 'its fetch calls ours',
  global: 'ours takes the place of its fetch',
};

/** Serves the built project, and returns the text at `path`. */
async function textAt(project: string, path: string, env: Record<string, string>): Promise<string> {
  const server = spawn(bin('next', project), ['start', '--hostname', '127.0.0.1', '--port', '0'], {
    cwd: project,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    let output = '';
    for await (const chunk of server.stdout.iterator({ destroyOnReturn: false }))
      if (/Ready/.test((output += chunk))) break;
    const origin = /http:\/\/127\.0\.0\.1:\d+/.exec(output)?.[0] ?? assert.fail(output);
    return await (await fetch(origin + path, { signal: AbortSignal.timeout(60_000) })).text();
  } finally {
    if (server.kill('SIGKILL')) await once(server, 'exit');
  }
}

/** Builds a page on which five components ask for each of three URLs, in place of the project's route. */
async function checkCacheComponents(project: string): Promise<void> {
  for (const name of ['app', '.next']) rmSync(join(project, name), { recursive: true });
  cpSync(join(import.meta.dirname, 'next-cache-project'), project, { recursive: true });
  const asked: unknown[] = [];
  const api = await serve(({ url }, response) => asked.push(url) && response.end(url));
  try {
    const env = { API: api.url, ORDER: 'inner' };
    // Not `run`, which would keep this process from answering.
    await promisify(execFile)(bin('next', project), ['build'], {
      cwd: project,
      env: { ...process.env, ...env },
    });
    assert.deepEqual(asked, ['/cached']);
    const page = await textAt(project, '/', env);
    assert.deepEqual(asked.sort(), ['/cached', '/fresh', '/plain']);
    for (const path of asked) assert.equal(page.split(`<p>${path}</p>`).length - 1, 5);
  } finally {
    await api.close();
  }
}

const tarball = pack();
for (const version of versions.next) {
  const project = newProject(`next-${version}`, join(import.meta.dirname, 'next-project'));
  install(project, tarball, pinned('rxjs'), `next@${version}`, 'react@19', 'react-dom@19');
  run(project, bin('next', project), 'build');
  for (const [order, title] of Object.entries(ORDERS))
    await step(`Next.js ${version}: ${title}`, async () =>
      assert.equal(await textAt(project, '/check', { ORDER: order }), 'passed'),
    );
  if (version === versions.next.at(-1))
    await step(`Next.js ${version}: cacheComponents`, () => checkCacheComponents(project));
}
