import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import type { RedisQueueOptions } from 'rx-dispatch/redis';
import { afterEach, beforeAll, expect, it, onTestFinished } from 'vitest';
import { peakInWindow, sleep, until, useRedis } from './support/fixture.js';
import type { Command, Report } from './support/replica.js';

const redis = useRedis();
const children: ChildProcess[] = [];
const now = () => Number(process.hrtime.bigint()) / 1e6;

// Bundled once: compiling it in each of sixteen processes would take longer than the tests.
const folder = mkdtempSync(join(tmpdir(), 'rx-dispatch-'));
const program = join(folder, 'replica.cjs');
beforeAll(async () => {
  const entryPoints = [join(import.meta.dirname, 'support/replica.ts')];
  await build({ entryPoints, outfile: program, bundle: true, platform: 'node' });
  return () => rmSync(folder, { recursive: true });
});

afterEach(() => {
  for (const child of children.splice(0)) child.kill('SIGKILL');
});

/** A real process. An unhandled rejection ends it, so its tasks would lack their answers. */
async function startReplica(options: RedisQueueOptions, name: string) {
  const child = fork(program, { execArgv: [] });
  children.push(child);
  const reports: Report[] = [];
  child.on('message', (report: Report) => reports.push(report));
  const send = (command: Command) => child.send(command);
  const all = <Is extends Report['is']>(is: Is) =>
    reports.filter((report): report is Extract<Report, { is: Is }> => report.is === is);
  const submitted: string[] = [];
  send({ do: 'open', port: redis.server.port, options });
  await until(() => expect(all('ready')).toHaveLength(1));
  return {
    child,
    all,
    send,
    fetch(url: string, count: number, barrierEvery: number) {
      const ids = Array.from({ length: count }, (_, index) => `${name}${submitted.length + index}`);
      submitted.push(...ids);
      send({ do: 'fetch', url, ids, barrierEvery });
    },
    async hold() {
      submitted.push('held');
      send({ do: 'hold', id: 'held' });
      await until(() => expect(all('started').at(-1)?.id).toBe('held'));
    },
    /** Closes it, checks that it exits by itself with one answer for each task, and returns those that failed. */
    async finish() {
      send({ do: 'close' });
      expect(await once(child, 'exit')).toEqual([0, null]);
      await until(() =>
        expect(
          all('answered')
            .map(({ id }) => id)
            .sort(),
        ).toEqual(submitted.toSorted()),
      );
      return all('answered').filter(({ outcome }) => outcome !== 'ok');
    },
  };
}

async function startFour(options: Omit<RedisQueueOptions, 'name'>) {
  const start = (name: string) => startReplica({ name: 'api', ...options }, name);
  return Promise.all([start('a'), start('b'), start('c'), start('d')]);
}

/** A server that counts the requests that are open at once, and those that overlap a write. */
async function startCounter() {
  const seen = { requests: 0, writes: 0, peak: 0, overlaps: 0 };
  let open = 0;
  let writing = 0;
  const server = createServer(async (request, response) => {
    const write = request.url === '/write' ? 1 : 0;
    if (writing > 0 || (write && open > 0)) seen.overlaps++;
    seen.requests++;
    seen.writes += write;
    writing += write;
    seen.peak = Math.max(seen.peak, ++open);
    await sleep(2 + (seen.requests % 7));
    open--;
    writing -= write;
    response.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { seen, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

it('exceeds no limit and overlaps no barrier, over 2,000 tasks in four processes', async () => {
  const { seen, url } = await startCounter();
  const replicas = await startFour({ concurrency: 6, rateLimit: { limit: 50, per: 200 } });
  for (const replica of replicas) replica.fetch(url, 500, 50);
  expect(await Promise.all(replicas.map((replica) => replica.finish()))).toEqual([[], [], [], []]);

  expect(seen).toMatchObject({ requests: 2000, writes: 40, overlaps: 0 });
  expect(seen.peak).toBeLessThanOrEqual(6);
  expect(seen.peak).toBeGreaterThan(1);
  const starts = replicas.map((replica) => replica.all('started').map(({ at }) => at));
  expect(peakInWindow(starts.flat(), 200)).toBeLessThanOrEqual(50);
  // None is starved: each has started a task before any has started its last.
  expect(Math.max(...starts.map((own) => own[0]!))).toBeLessThan(
    Math.min(...starts.map((own) => own.at(-1)!)),
  );
});

it("frees a killed holder's slot within one lease", async () => {
  const { seen, url } = await startCounter();
  const [holder, ...others] = await startFour({ concurrency: 1, lease: 2000 });
  await holder.hold();
  for (const replica of others) replica.fetch(url, 20, 10);
  await sleep(700);
  expect(seen.requests).toBe(0);

  holder.child.kill('SIGKILL');
  await once(holder.child, 'exit');
  const killedAt = now();
  expect(await Promise.all(others.map((replica) => replica.finish()))).toEqual([[], [], []]);
  expect(seen).toMatchObject({ requests: 60, peak: 1 });
  // The extra second is for a busy machine to let the others notice.
  const firstStart = Math.min(...others.map((replica) => replica.all('started')[0]!.at));
  expect(firstStart - killedAt).toBeLessThan(2000 + 1000);
});

it('goes on past a holder that is stopped, and cancels its task when it wakes', async () => {
  const { seen, url } = await startCounter();
  const [holder, ...others] = await startFour({ concurrency: 1, lease: 2000 });
  await holder.hold();
  holder.fetch(url, 20, 10);
  holder.child.kill('SIGSTOP');
  for (const replica of others) replica.fetch(url, 40, 10);
  await until(() => expect(seen.requests).toBeGreaterThan(10));

  holder.child.kill('SIGCONT');
  expect(await holder.finish()).toEqual([{ is: 'answered', id: 'held', outcome: 'LeaseLostError' }]);
  expect(await Promise.all(others.map((replica) => replica.finish()))).toEqual([[], [], []]);
  expect(seen).toMatchObject({ requests: 140, peak: 1 });
});

it('starts nothing while Redis is stopped, and answers every task once it is started', async () => {
  const { seen, url } = await startCounter();
  const replicas = await startFour({ concurrency: 3, lease: 2000, rateLimit: { limit: 30, per: 200 } });
  const [holder, ...others] = replicas;
  await holder.hold();
  for (const replica of replicas) replica.fetch(url, 100, Number.MAX_SAFE_INTEGER);
  await until(() => expect(seen.requests).toBeGreaterThan(40));

  await redis.server.stop();
  await until(() => expect(holder.all('answered').map(({ id }) => id)).toContain('held'));
  const stoppedAt = now();
  for (const replica of replicas) {
    replica.fetch(url, 10, 5);
    replica.send({ do: 'describe' });
    await until(() => expect(replica.all('described')[0]?.text).toContain('waits for Redis, which is away'));
  }
  await sleep(1000);
  expect(replicas.flatMap((replica) => replica.all('started')).filter(({ at }) => at > stoppedAt)).toEqual(
    [],
  );

  await redis.server.restart();
  expect(await holder.finish()).toEqual([{ is: 'answered', id: 'held', outcome: 'LeaseLostError' }]);
  expect(await Promise.all(others.map((replica) => replica.finish()))).toEqual([[], [], []]);
  expect(seen).toMatchObject({ requests: 440, overlaps: 0 });
  expect(seen.peak).toBeLessThanOrEqual(3);
});
