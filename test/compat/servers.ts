// Builds the manual's server that sheds load, and overloads it on NestJS and on Fastify. The test holds each handler's call until it lets go.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../../docs/examples/support/serve.js';
import { install, newProject, pack, root, run, step } from '../support/projects.js';

const CONCURRENCY = 2;
const BACKLOG = 10;

const example = join(root, 'docs/examples/shedding');
const project = newProject('shedding');
cpSync(example, project, { recursive: true, filter: (path) => !/node_modules$/.test(path) });
install(project, pack());
run(project, 'npm', 'run', 'build');

async function until(isTrue: () => boolean): Promise<void> {
  const deadline = Date.now() + 60_000;
  while (!isTrue()) {
    assert.ok(Date.now() < deadline, `Never true: ${isTrue}`);
    await sleep(10);
  }
}

/** The service that the handlers call. */
class Reports {
  readonly tenants: string[] = [];
  readonly held: ServerResponse[] = [];
  isHolding = true;

  answer = ({ url }: { url?: string | undefined }, response: ServerResponse) => {
    this.tenants.push(url!.slice(1));
    if (this.isHolding) this.held.push(response);
    else response.end('report');
  };

  letGo() {
    this.isHolding = false;
    for (const response of this.held.splice(0)) response.end('report');
  }
}

type Ask = (tenant: string, signal?: AbortSignal) => Promise<Response>;

async function withServer(
  framework: string,
  deadline: number,
  use: (ask: Ask, reports: Reports) => Promise<void>,
) {
  const reports = new Reports();
  const service = await serve(reports.answer);
  const env = { ...process.env, PORT: '0', DEADLINE: `${deadline}`, REPORTS_URL: service.url };
  const server = spawn(process.execPath, [`dist/${framework}.js`], {
    cwd: project,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const url = String(await once(server.stdout, 'data', { signal: AbortSignal.timeout(120_000) })).trim();
    await use(
      (tenant, signal) => fetch(url, { headers: { 'x-tenant': tenant }, signal: signal ?? null }),
      reports,
    );
    assert.equal(server.exitCode, null);
  } finally {
    if (server.kill('SIGKILL')) await once(server, 'exit');
    await service.close();
  }
}

async function clientsLeave(ask: Ask, reports: Reports) {
  for (let round = 0; round < 6; round++) {
    const leave = new AbortController();
    const asked = Promise.allSettled([ask('a', leave.signal), ask('b', leave.signal)]);
    await until(() => reports.held.length >= CONCURRENCY);
    await sleep(100);
    leave.abort();
    await asked;
  }
  await sleep(500);
  assert.equal(reports.tenants.length, CONCURRENCY);
  reports.letGo();
  assert.equal(await (await ask('c')).text(), 'report');
  assert.deepEqual(
    reports.tenants.slice(CONCURRENCY),
    ['c'],
    'A request whose client has left never starts.',
  );
}

async function tenantFloods(ask: Ask, reports: Reports) {
  const shed: Response[] = [];
  const noisy = Array.from({ length: 30 }, () =>
    ask('noisy').then((response) => (response.ok || shed.push(response), response)),
  );
  await until(() => shed.length === 30 - CONCURRENCY - BACKLOG && reports.held.length === CONCURRENCY);
  const quiet = ask('quiet');
  await until(() => shed.length === 31 - CONCURRENCY - BACKLOG);
  // One slot at a time, so that the calls arrive in the order of their starts.
  for (const started of [3, 4]) {
    reports.held.pop()!.end('report');
    await until(() => reports.tenants.length === started);
  }
  assert.ok(reports.tenants.includes('quiet'), 'The quiet tenant has one of the next two turns.');
  reports.letGo();
  assert.equal((await quiet).status, 200);
  assert.equal((await Promise.all(noisy)).filter(({ ok }) => ok).length, CONCURRENCY + BACKLOG - 1);
  for (const { status, headers } of shed) assert.deepEqual([status, headers.get('retry-after')], [503, '1']);
}

async function deadlinePasses(ask: Ask, reports: Reports) {
  for (let round = 0; round < 2; round++)
    for (const { status } of await Promise.all([ask('a'), ask('a'), ask('b')])) assert.equal(status, 503);
  await until(() => reports.tenants.length >= CONCURRENCY);
  assert.equal(reports.tenants.length, CONCURRENCY);
}

for (const framework of ['nest', 'fastify']) {
  await step(`${framework}: clients that leave put no more handlers to work`, () =>
    withServer(framework, 600_000, clientsLeave),
  );
  await step(`${framework}: a noisy tenant is shed, and a quiet one served`, () =>
    withServer(framework, 600_000, tenantFloods),
  );
  await step(`${framework}: a request is answered at its deadline`, () =>
    withServer(framework, 1000, deadlinePasses),
  );
}
