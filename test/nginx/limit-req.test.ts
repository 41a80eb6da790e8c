import { describe, expect, it } from 'vitest';
import { ConcurrentQueue, Quota, type Queue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { startNginx } from './server.js';

const RATE = 50;
const BURST = 10;
const REQUESTS = 300;
const LIMIT = { rate: `${RATE}r/s`, burst: BURST };
/** nginx's `burst` counts the requests in excess of the rate, and the first is not one of them. */
const AT_ONCE = BURST + 1;

/** Submits all the requests at once. The time runs from then to the last answer. */
async function send(queue: Queue, url: string, requests = REQUESTS) {
  const began = performance.now();
  const statuses = await Promise.all(
    Array.from({ length: requests }, () =>
      queue.run(async ({ signal }) => {
        const response = await fetch(url, { signal });
        await response.arrayBuffer();
        return response.status;
      }),
    ),
  );
  const count = (status: number) => statuses.filter((each) => each === status).length;
  return { served: count(200), refused: count(429), seconds: (performance.now() - began) / 1000 };
}

describe("nginx's limit_req", () => {
  it('refuses nothing from a quota of its own rate, which uses at least 90% of it', async () => {
    const url = await startNginx(LIMIT);
    const quota = new Quota({ limit: RATE, per: 1000, refill: 'continuous', burst: BURST, countFrom: 'end' });
    const { served, refused, seconds } = await send(new ConcurrentQueue({ quotas: [quota] }), url);
    const rate = (served - AT_ONCE) / seconds;
    console.log(
      `With a quota: ${served} served and ${refused} refused in ${seconds.toFixed(2)} s. Without the first ` +
        `${AT_ONCE}, that is ${rate.toFixed(1)} a second, or ${((rate / RATE) * 100).toFixed(1)}% of ${RATE}.`,
    );
    expect({ served, refused }).toEqual({ served: REQUESTS, refused: 0 });
    expect(rate).toBeGreaterThanOrEqual(0.9 * RATE);
  });

  it('refuses a queue with no limit', async () => {
    const { served, refused, seconds } = await send(new ConcurrentQueue(), await startNginx(LIMIT));
    console.log(`With no limit: ${served} served and ${refused} refused in ${seconds.toFixed(2)} s.`);
    expect(served + refused).toBe(REQUESTS);
    expect(refused).toBeGreaterThan(0);
    expect(served).toBeLessThanOrEqual(AT_ONCE + Math.ceil(seconds * RATE));
  });

  it('serves one more than its burst at once', async () => {
    const url = await startNginx({ rate: '1r/m', burst: BURST });
    expect(await send(new ConcurrentQueue(), url, 20)).toMatchObject({
      served: AT_ONCE,
      refused: 20 - AT_ONCE,
    });
  });
});

describe('queuedFetch, to an nginx that sends no limits in headers', () => {
  async function fetchAll(queue: Queue, requests: number) {
    const url = await startNginx(LIMIT);
    let refused = 0;
    const fetch = queuedFetch(queue, { onResponse: ({ ok }) => ok || refused++ });
    const statuses = await Promise.all(
      Array.from({ length: requests }, async () => (await fetch(url)).status),
    );
    expect(statuses).toEqual(Array(requests).fill(200));
    return refused;
  }

  it('is not refused with a quota', async () => {
    const quota = new Quota({ limit: RATE, per: 1000, refill: 'continuous', burst: BURST, countFrom: 'end' });
    expect(await fetchAll(new ConcurrentQueue({ quotas: [quota] }), 100)).toBe(0);
  });

  it('is refused without one, backs off, and loses no request', async () => {
    expect(await fetchAll(new ConcurrentQueue({ concurrency: 8 }), 60)).toBeGreaterThan(0);
  });
});
