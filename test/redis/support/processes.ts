import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import type { Cost } from 'rx-dispatch';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { sleep, until } from './fixture.js';
import type { Command, Open, Report } from './replica.js';

export const PROJECT = join(import.meta.dirname, '../../..');

/** The machine's monotonic clock, which all its processes share. */
export const now = () => Number(process.hrtime.bigint()) / 1e6;

/**
 * The path of `replica.ts`, bundled once: compiling it in each process would take longer than the tests. `sourceIn`
 * may put another version of the project in the folder that it is given, and returns where the project is.
 */
export function useReplicaProgram(sourceIn = (_folder: string) => PROJECT): string {
  const folder = mkdtempSync(join(tmpdir(), 'rx-dispatch-'));
  const outfile = join(folder, 'replica.cjs');
  beforeAll(async () => {
    const entryPoints = [join(sourceIn(folder), 'test/redis/support/replica.ts')];
    await build({
      entryPoints,
      outfile,
      bundle: true,
      platform: 'node',
      nodePaths: [join(PROJECT, 'node_modules')],
    });
  });
  afterAll(() => rmSync(folder, { recursive: true }));
  return outfile;
}

/** A real process. An unhandled rejection ends it, so its tasks would lack their answers. */
export async function startReplica(program: string, open: Omit<Open, 'do'>, name: string) {
  const child = fork(program, { execArgv: [] });
  onTestFinished(() => void child.kill('SIGKILL'));
  const reports: Report[] = [];
  child.on('message', (report: Report) => reports.push(report));
  const send = (command: Command) => child.send(command);
  const all = <Is extends Report['is']>(is: Is) =>
    reports.filter((report): report is Extract<Report, { is: Is }> => report.is === is);
  const submitted: string[] = [];
  send({ do: 'open', ...open });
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
    /** Makes so many calls through `queuedFetch`, on a child of the queue and with the queue as their `scope`. */
    request(url: string, count: number) {
      const ids = Array.from({ length: count }, (_, index) => `${name}${submitted.length + index}`);
      submitted.push(...ids);
      send({ do: 'request', url, ids });
    },
    spend(url: string, calls: { estimate: number; real: number }[]) {
      const named = calls.map((call, index) => ({ ...call, id: `${name}${submitted.length + index}` }));
      submitted.push(...named.map(({ id }) => id));
      send({ do: 'spend', url, calls: named });
    },
    async hold(cost?: Cost) {
      submitted.push('held');
      send({ do: 'hold', id: 'held', cost });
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

/** A server on loopback until the test ends. Resolves to its URL. */
export async function serve(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A server that counts the requests that are open at once, and those that overlap a write. */
export async function startCounter(headers: Record<string, string> = {}) {
  const seen = { requests: 0, writes: 0, peak: 0, overlaps: 0 };
  let open = 0;
  let writing = 0;
  const url = await serve(async (request, response) => {
    const write = request.url === '/write' ? 1 : 0;
    if (writing > 0 || (write && open > 0)) seen.overlaps++;
    seen.requests++;
    seen.writes += write;
    writing += write;
    seen.peak = Math.max(seen.peak, ++open);
    await sleep(2 + (seen.requests % 7));
    open--;
    writing -= write;
    response.writeHead(200, headers).end();
  });
  return { seen, url };
}
