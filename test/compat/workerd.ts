import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { bin } from '../support/projects.js';

type Call = (route: string, name?: string) => Promise<unknown>;

const times = <T>(count: number, make: (index: number) => T) =>
  Promise.all(Array.from({ length: count }, (_, index) => make(index)));

async function checkRequests(call: Call, flags: string[]): Promise<void> {
  assert.equal(await call('atLoad'), 'ran');
  assert.ok(Number(await call('contract')) > 0);
  assert.deepEqual(await times(3, () => call('drain')), [30_000, 30_000, 30_000]);
  assert.equal(await call('trickle'), 12_000);

  const echoes = await times(8, (index) => call('echo', `r${index}`));
  echoes.forEach((echo, index) => assert.deepEqual(echo, [`r${index}`, `r${index}`, 1]));

  assert.match(String(await call('withoutFeature')), /Import { cloudflareWorkers } from/);

  const starts = ((await times(4, () => call('limited'))) as number[]).sort();
  starts.slice(1).forEach((time, index) => assert.ok(time - starts[index]! >= 100, starts.join()));

  const runs = (await times(3, () => call('keyed'))) as number[];
  assert.ok(runs.every((run) => run >= 1) && new Set(runs).size < 3, runs.join());

  for (const route of ['coreEcho', 'permit', 'permitInPipe'])
    assert.deepEqual(await times(3, (index) => call(route, `r${index}`)), ['r0', 'r1', 'r2']);
  assert.equal((await Promise.all([call('keyed'), sleep(50).then(() => call('idle'))]))[1], 'idle');

  await call('leaveRecovery');
  assert.equal(await call('held'), 'ran');

  await call('forget');
  assert.equal(await call('permit', 'next'), 'next');
  assert.deepEqual(await call('echo', 'next'), ['next', 'next', 1]);

  const [, started] = await Promise.all([call('leaveWindow'), sleep(30).then(() => call('limited'))]);
  assert.equal(typeof started, 'number');
  const [retried] = await Promise.all([call('joinHold'), sleep(30).then(() => call('leaveHold'))]);
  assert.equal(retried, 'ran');

  const [cancelled] = await Promise.all([call('slow'), sleep(100).then(() => call('cancel'))]);
  assert.equal(cancelled, 'AbortError');
  assert.deepEqual(await call('echo', 'last'), ['last', 'last', 1]);

  // Last, since tracking cannot be turned off again.
  if (flags.includes('nodejs_compat')) assert.deepEqual(await times(2, () => call('tracked')), [true, true]);
}

/** Serves the project's worker.mjs on loopback, and sends it requests that overlap. */
export async function checkWorkerd(project: string, date: string, flags: string[]): Promise<void> {
  buildSync({
    entryPoints: [join(project, 'worker.mjs')],
    outfile: join(project, 'bundle.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd', 'worker'],
    external: ['node:async_hooks'],
  });
  writeFileSync(
    join(project, 'config.capnp'),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [(name = "main", worker = (
        modules = [(name = "bundle.js", esModule = embed "bundle.js")],
        compatibilityDate = "${date}",
        compatibilityFlags = ${JSON.stringify(flags)},
      ))],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`,
  );
  const server = spawn(bin('workerd', project), ['serve', 'config.capnp', '--control-fd=3'], {
    cwd: project,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  let log = '';
  server.stderr!.on('data', (text) => (log += text));
  try {
    const [message] = await Promise.race([once(server.stdio[3] as Readable, 'data'), once(server, 'close')]);
    const { port } = JSON.parse(String(message));
    await checkRequests(async (route, name = '') => {
      const init = { method: 'POST', body: name, headers: { name }, signal: AbortSignal.timeout(60_000) };
      const response = await fetch(`http://127.0.0.1:${port}/${route}`, init);
      assert.ok(response.ok, `/${route}: ${await response.clone().text()}`);
      return response.json();
    }, flags);
    assert.doesNotMatch(log, /uncaught/i);
  } catch (error) {
    throw new Error(`workerd's log:\n${log}`, { cause: error });
  } finally {
    server.kill('SIGKILL');
  }
}
