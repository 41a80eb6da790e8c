import { once } from 'node:events';
import type { QuotaOptions } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { sleep, useRedis } from './support/fixture.js';
import { now, serve, startReplica, useReplicaProgram } from './support/processes.js';

const redis = useRedis();
const program = useReplicaProgram();
const start = (name: string, quotas: QuotaOptions[], lease?: number) =>
  startReplica(
    program,
    { port: redis.server.port, options: { name: 'llm', concurrency: 16, lease }, quotas },
    name,
  );

/** What a server has let through of one quota, and whether it has room for more. */
function meter({ limit, per, refill }: QuotaOptions) {
  const spent: { at: number; amount: number }[] = [];
  let level = limit;
  const roomAt = (at: number) =>
    refill === 'continuous'
      ? Math.min(limit, level + ((at - (spent.at(-1)?.at ?? 0)) * limit) / per)
      : spent.reduce((room, each) => (each.at > at - per ? room - each.amount : room), limit);
  return {
    roomAt,
    take(at: number, amount: number) {
      level = roomAt(at) - amount;
      spent.push({ at, amount });
    },
    /** Against its steady rate. So a bucket's first fill is left out, and a window's last round, which the calls do not fill. */
    used() {
      const last = spent.at(-1)!.at;
      const end = refill === 'continuous' ? last : spent.find(({ at }) => at > last - per / 2)!.at;
      const total = spent.reduce((sum, { at, amount }) => (at < end ? sum + amount : sum), 0);
      return (total - (refill === 'continuous' ? limit : 0)) / (((end - spent[0]!.at) * limit) / per);
    },
  };
}

it.each([
  { refill: 'continuous', requests: 60, tokens: 6000, calls: 25 },
  { refill: 'continuous', requests: 20, tokens: 20_000, calls: 25 },
  { refill: 'window', requests: 60, tokens: 12_000, calls: 40 },
] as const)(
  'is not refused, and uses the tighter quota, in four processes: $requests requests and $tokens tokens, $refill',
  async ({ refill, requests, tokens, calls }) => {
    const terms = { per: 2000, refill, countFrom: 'end' } as const;
    const quotas = [
      { ...terms, limit: requests },
      { ...terms, limit: tokens, unit: 'tokens' },
    ];
    const meters = quotas.map(meter);
    let [arrivals, refusals] = [0, 0];
    const url = await serve(async (request, response) => {
      const amounts = [1, Number(request.url!.slice(1))];
      // On the way there, so that requests arrive out of order and in bunches.
      await sleep((++arrivals * 7) % 30);
      const at = now();
      if (meters.some((each, index) => each.roomAt(at) < amounts[index]!)) refusals++;
      else meters.forEach((each, index) => each.take(at, amounts[index]!));
      response.end(String(amounts[1]));
    });

    const replicas = await Promise.all([...'abcd'].map((name) => start(name, quotas)));
    replicas.forEach((replica, offset) => {
      const reals = Array.from({ length: calls }, (_, index) => 20 + (((index * 4 + offset) * 197) % 581));
      replica.spend(
        url,
        reals.map((real) => ({ real, estimate: real + 100 })),
      );
    });
    expect(await Promise.all(replicas.map((replica) => replica.finish()))).toEqual([[], [], [], []]);

    const used = Math.max(...meters.map((each) => each.used()));
    console.log(`${refusals} of ${arrivals} refused, ${(used * 100).toFixed(1)}% of the tighter quota used`);
    expect([arrivals, refusals]).toEqual([4 * calls, 0]);
    expect(used).toBeGreaterThanOrEqual(0.9);
  },
);

it.each(['window', 'continuous'] as const)("gets a killed process's reservation back: %s", async (refill) => {
  const quotas = [{ unit: 'tokens', limit: 100, per: 300, refill, countFrom: 'end' } as const];
  const url = await serve((_, response) => response.end('100'));
  const [holder, other] = await Promise.all([start('a', quotas, 1000), start('b', quotas, 1000)]);
  await holder.hold({ tokens: 100 });
  other.spend(url, [{ estimate: 100, real: 100 }]);
  // While it lives it keeps the reservation, for longer than a lease and a period.
  await sleep(2000);
  expect(other.all('started')).toEqual([]);

  holder.child.kill('SIGKILL');
  await once(holder.child, 'exit');
  const killedAt = now();
  expect(await other.finish()).toEqual([]);
  // The extra second is for a busy machine to let the other notice.
  expect(other.all('started')[0]!.at - killedAt).toBeLessThan(1000 + 300 + 1000);
});
