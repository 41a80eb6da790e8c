// Whole batches of calls to modelled servers that state their limits in headers.
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { Quota, type ConcurrentQueueOptions } from 'rx-dispatch';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';
import { fakeApi, later, reply, URL } from './fake-api.js';
import { anthropicLimiter, DIALECTS, KINDS, left, openAiLimiter, type Limiter } from './limiters.js';

useFakeTime();

const spread = (count: number, least: number, most: number, seed = 1) =>
  fc.sample(fc.noBias(fc.integer({ min: least, max: most })), { seed, numRuns: count });

interface Batch {
  tokens: number[];
  statesCost?: string;
  /** The most that a request, and then its answer, may take. */
  latency?: number;
  seed?: number;
  queue?: ConcurrentQueueOptions;
}

async function send(limiter: Limiter, { tokens, statesCost, latency = 20, seed = 1, queue }: Batch) {
  vi.setSystemTime(Date.UTC(2030, 0) + spread(1, 0, 60_000, seed)[0]!);
  const delays = spread(tokens.length * 8, 1, latency, seed);
  const began = Date.now();
  let [refused, took] = [0, 0];
  const tokensOf = ({ url }: Request) => Number(url.slice(URL.length));
  const api = fakeApi(
    async (request) => {
      await sleep(delays.pop()!);
      const { ok, headers } = limiter(tokensOf(request));
      if (!ok) refused++;
      took = Date.now() - began;
      return later(delays.pop()!, reply(ok ? 200 : 429, { ...headers, Date: new Date().toUTCString() }));
    },
    { task: (request) => (statesCost ? { cost: { [statesCost]: tokensOf(request) } } : undefined) },
    { concurrency: 8, ...queue },
  );
  const statuses = await after(3_600_000, ...tokens.map((each) => api.status(String(each))));
  expect(new Set(statuses)).toEqual(new Set([200]));
  return { refused, took };
}

const calls = (count: number) => Array<number>(count).fill(1);
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b);

describe('with no limit configured', () => {
  describe.each(Object.entries(KINDS))('%s', (_, kind) => {
    it.each(Object.entries(DIALECTS))('refuses nothing when it speaks in %s', (_, dialect) =>
      fc.assert(
        fc.asyncProperty(
          fc.record({
            limit: fc.integer({ min: 8, max: 30 }),
            per: fc.constantFrom(1000, 2000, 10_000),
            latency: fc.constantFrom(2, 60, 300),
            seed: fc.nat(),
          }),
          async ({ limit, per, ...batch }) => {
            const { refused } = await send(kind(limit, per, dialect), { tokens: calls(70), ...batch });
            expect(refused).toBe(0);
          },
        ),
        { seed: 1, numRuns: 6 },
      ),
    );

    it.each(Object.entries(DIALECTS))(
      'has 95% of its quota used when it speaks in %s',
      async (_, dialect) => {
        const { took } = await send(kind(20, 30_000, dialect), { tokens: calls(110) });
        expect(took).toBeLessThan((5 * 30_000) / 0.95);
      },
    );
  });

  const tokens = spread(200, 20, 600);
  const ideal = (sum(tokens) / 6000 - 1) * 2000;

  it.each([
    ['stated', 'tokens'],
    ['not stated', undefined],
  ])("keeps to OpenAI's buckets and uses 95% of them, if costs are %s", async (_, statesCost) => {
    for (let seed = 0; seed < 3; seed++) {
      const { refused, took } = await send(openAiLimiter(), { tokens, statesCost, latency: 60, seed });
      expect(refused).toBe(0);
      expect(took).toBeLessThan(ideal / 0.95);
    }
  });

  it.each([
    ['stated', 'output-tokens'],
    ['not stated', undefined],
  ])("allows for Anthropic's rounding, if costs are %s", async (_, statesCost) => {
    for (let seed = 0; seed < 3; seed++) {
      const limiter = anthropicLimiter({ requests: 60, tokens: 6000, per: 2000 });
      const { refused, took } = await send(limiter, { tokens, statesCost, latency: 60, seed });
      expect(refused).toBe(0);
      expect(took).toBeLessThan(ideal / 0.93);
    }
  });

  it('does not take what a bucket gains during a slow answer for the cost of its call', async () => {
    const limiter = openAiLimiter({ requests: 1e6, tokens: 200_000, per: 60_000 });
    const api = fakeApi(
      (_, { nth }) => later(2000 + ((nth * 7919) % 18_000), reply(200, limiter(500).headers)),
      {},
      { concurrency: 100 },
    );
    await after(600_000, ...calls(1200).map(() => api.status('a')));
    // At concurrency 100 and 11 s a call, no limit at all would take 125 s.
    expect(Number(api.log.at(-1)!.slice(2))).toBeLessThan(170_000);
  });

  it.each([
    ['from now', (resetAt: number) => resetAt - Date.now()],
    ['since 1970', (resetAt: number) => resetAt],
  ])('is refused once by a server that rounds down its seconds %s', async (_, resetOf) => {
    const limiter = KINDS['a window from the first request'](20, 2500, ({ limit, remaining, resetAt }) =>
      left(remaining, Math.floor(resetOf(resetAt) / 1000), limit),
    );
    expect((await send(limiter, { tokens: calls(200) })).refused).toBeLessThanOrEqual(1);
  });

  it('keeps to a bucket of requests with hundreds under way', async () => {
    const limiter = openAiLimiter({ requests: 300, tokens: 1e9, per: 2000 });
    const batch = { tokens: calls(1500), latency: 300, queue: { concurrency: 300 } };
    const { refused, took } = await send(limiter, batch);
    expect(refused).toBe(0);
    expect(took).toBeLessThan(8000 / 0.8);
  });
});

it("is not refused at exactly a silent server's rate, with a quota that counts from the end", async () => {
  const quotas = [new Quota({ limit: 20, per: 500, countFrom: 'end' })];
  const limiter = KINDS['a sliding window'](20, 500, () => ({}));
  const batch = { tokens: calls(200), latency: 60, queue: { quotas, concurrency: Infinity } };
  expect(await send(limiter, batch)).toMatchObject({ refused: 0 });
});
