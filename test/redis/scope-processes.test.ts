// Real processes against the real express-rate-limit.
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { during, EXPRESS_STYLES, startExpress } from '../http/servers.js';
import { peakInWindow, until, useRedis } from './support/fixture.js';
import { now, serve, startCounter, startReplica, useReplicaProgram } from './support/processes.js';
import { useReleasedProgram } from './support/released.js';

const redis = useRedis();
const current = useReplicaProgram();
const start = (name: string, options: { concurrency: number; lease?: number }, program = current) =>
  startReplica(program, { port: redis.server.port, options: { name: 'api', ...options } }, name);

const [LIMIT, WINDOW, CALLS] = [40, 2000, 240];

it.for([16, 64])(
  'four processes with no Quota keep to one key, at concurrency %i',
  async (concurrency, context) => {
    const arrivals: number[] = [];
    const keyGenerator = () => (arrivals.push(now()), 'key');
    const server = await during(
      context,
      startExpress({ limit: LIMIT, windowMs: WINDOW, keyGenerator, ...EXPRESS_STYLES['draft 8'] }),
    );
    const replicas = await Promise.all([...'abcd'].map((name) => start(name, { concurrency })));
    for (const replica of replicas) replica.request(server.url, CALLS / 4);
    expect(await Promise.all(replicas.map((replica) => replica.finish()))).toEqual([[], [], [], []]);

    const used = ((CALLS / LIMIT - 1) * WINDOW) / (arrivals.at(-1)! - arrivals[0]!);
    console.log(
      `${server.seen.refused} of ${server.seen.requests} refused, ${(used * 100).toFixed(1)}% of the quota used`,
    );
    expect(server.seen.refused).toBeLessThanOrEqual(Math.max(0, concurrency - LIMIT));
    expect(used).toBeGreaterThanOrEqual(0.9);
  },
);

it("does not count a killed process's requests for longer than its lease", async () => {
  let arrivals = 0;
  const url = await serve((_, response) => {
    if (++arrivals !== 2) response.setHeader('RateLimit', 'limit=2, remaining=1, reset=50').end();
  });
  const [killed, other] = await Promise.all(
    [...'ab'].map((name) => start(name, { concurrency: 4, lease: 1000 })),
  );
  killed!.request(url, 2);
  await until(() => expect([arrivals, killed!.all('answered').length]).toEqual([2, 1]));
  await until(async () =>
    expect(await redis.admin.get('rx-dispatch:v1:{api}:learned:v1')).toContain('"level":1'),
  );
  killed!.child.kill('SIGKILL');
  await once(killed!.child, 'exit');
  const killedAt = now();
  other!.request(url, 1);
  expect(await other!.finish()).toEqual([]);
  // Not at once, and long before the reset.
  expect(now() - killedAt).toSatisfy((ms: number) => ms > 300 && ms < 20_000);
});

for (const commit of ['1859112', '91984ff', '62865b0']) {
  describe(`beside commit ${commit}`, () => {
    const released = useReleasedProgram(commit);

    it('shares slots and barriers with processes that learn quotas', async () => {
      const { seen, url } = await startCounter({ RateLimit: 'limit=100000, remaining=5000, reset=1' });
      const replicas = await Promise.all(
        [released, current, released, current].map((program, index) =>
          start(`${index}:`, { concurrency: 4 }, program),
        ),
      );
      replicas.forEach((replica, index) =>
        index % 2 ? replica.request(`${url}/read`, 200) : replica.fetch(url, 200, 50),
      );
      expect(await Promise.all(replicas.map((replica) => replica.finish()))).toEqual([[], [], [], []]);
      expect(seen).toMatchObject({ requests: 800, writes: 8, overlaps: 0 });
      expect(seen.peak).toBeLessThanOrEqual(4);
      expect(await redis.admin.keys('*learned*')).toHaveLength(1);
    });

    // The first release has no quotas.
    if (commit === '1859112') return;

    it('keeps one Quota with it', async () => {
      const quotas = [{ unit: 'tokens', limit: 100, per: 300, countFrom: 'end' } as const];
      const times: number[] = [];
      const url = await serve((_, response) => (times.push(now()), response.end('20')));
      const open = { port: redis.server.port, options: { name: 'api' }, quotas };
      const replicas = await Promise.all(
        [released, current].map((program, index) => startReplica(program, open, `${index}:`)),
      );
      for (const replica of replicas) replica.spend(url, Array(15).fill({ estimate: 20, real: 20 }));
      expect(await Promise.all(replicas.map((replica) => replica.finish()))).toEqual([[], []]);
      expect(peakInWindow(times, 300)).toBe(5);
    });
  });
}

describe('beside commit 62865b0, which stores learned quotas', () => {
  const released = useReleasedProgram('62865b0');

  it.each([
    ['that release', [released, current]],
    ['this code', [current, released]],
  ])('the other waits for a quota that %s has learned', async (_, programs) => {
    const arrivals: number[] = [];
    const url = await serve((_, response) => {
      const left = arrivals.push(now()) === 1 ? 0 : 5;
      response.setHeader('RateLimit', `"default";r=${left};t=2`).end();
    });
    const [learner, other] = await Promise.all(
      programs.map((program, index) => start(`${index}:`, { concurrency: 4 }, program)),
    );
    learner!.request(url, 1);
    expect(await learner!.finish()).toEqual([]);
    other!.request(url, 1);
    expect(await other!.finish()).toEqual([]);
    expect(arrivals[1]! - arrivals[0]!).toBeGreaterThan(1900);
  });
});
