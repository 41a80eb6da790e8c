// 1,000 calls to a real nginx that refuses with its default, a bare 503. The client is told no limit.
import { setTimeout as sleep } from 'node:timers/promises';
import { Breaker, ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { serve } from '../../docs/examples/support/serve.js';
import { limitConn, limitReq, Nginx } from './nginx.js';

const CALLS = 1000;
const [RATE, BURST] = [100, 10];
const [AT_ONCE, WORK] = [10, 100];
const OUTAGE = 5000;

/** nginx's `burst` counts the requests in excess of the rate, and the first is not one of them. */
const LEAST_BY_RATE = ((CALLS - BURST - 1) / RATE) * 1000;
const BY_RATE = limitReq({ rate: `${RATE}r/s`, burst: BURST });

/** `time` is in times the `least` that the server allows. */
async function send(nginx: Nginx, queue: ConcurrentQueue, least: number, meanwhile?: () => Promise<void>) {
  let sent = 0;
  const apiFetch = queuedFetch(queue, { fetch: (request, init) => (sent++, fetch(request, init)) });
  const call = () => apiFetch(nginx.url).then((response) => response.arrayBuffer().then(() => response.ok));
  const began = performance.now();
  try {
    const [outcomes] = await Promise.all([
      Promise.allSettled(Array.from({ length: CALLS }, call)),
      meanwhile?.(),
    ]);
    const served = outcomes.filter((outcome) => outcome.status === 'fulfilled' && outcome.value).length;
    return { lost: CALLS - served, refused: sent - served, time: (performance.now() - began) / least };
  } finally {
    await nginx.stop();
  }
}

export const BATCHES = {
  [`\`limit_req\`: ${RATE} a second, burst ${BURST}`]: async (concurrency: number) =>
    send(await Nginx.start(BY_RATE), new ConcurrentQueue({ concurrency }), LEAST_BY_RATE),

  async [`\`limit_conn\`: ${AT_ONCE} at once, each for ${WORK} ms`](concurrency: number) {
    const upstream = await serve((_, response) => void setTimeout(() => response.end('ok'), WORK));
    const nginx = await Nginx.start(limitConn(AT_ONCE, upstream.url));
    const least = (CALLS * WORK) / Math.min(AT_ONCE, concurrency);
    return send(nginx, new ConcurrentQueue({ concurrency }), least).finally(upstream.close);
  },

  async [`\`limit_req\`, and stopped for ${OUTAGE / 1000} s`](concurrency: number) {
    const nginx = await Nginx.start(BY_RATE);
    const queue = new ConcurrentQueue({ concurrency, breaker: new Breaker({ patience: 60_000 }) });
    return send(nginx, queue, LEAST_BY_RATE + OUTAGE, async () => {
      await sleep(LEAST_BY_RATE / 2);
      await nginx.stop();
      await sleep(OUTAGE);
      await nginx.restart();
    });
  },
};
