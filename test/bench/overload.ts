// Batches of calls to modelled servers that state no limit, in virtual time. Prints a table of docs/performance.md.
import FakeTimers from '@sinonjs/fake-timers';
import { DefaultRateLimiter } from '@smithy/util-retry';
import { ExponentialBackoff, handleWhenResult, retry } from 'cockatiel';
import pLimit from 'p-limit';
import { Breaker, ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { randomFrom } from '../../src/explore/choosers/random.js';
import {
  atRandom,
  outage,
  runBatch,
  SERVERS,
  type Client,
  type Model,
  type Server,
} from '../overload/servers.js';
import { figure, spreadOf, table } from './sample.js';

const SEEDS = [1, 2, 3, 4, 5];
const RETRIES = 3;
const OUTAGE = 'Down for 30 s';

const clock = FakeTimers.install({
  now: Date.UTC(2030, 0),
  loopLimit: 1e8,
  toFake: ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'],
});

// The limiter asks for waits of less than a millisecond. Node makes those 1, and a fake timer would make them 0.
Object.assign(DefaultRateLimiter, {
  setTimeoutFn: (callback: () => void, ms: number) => setTimeout(callback, Math.max(1, ms)),
});

const ours =
  (pace: boolean) =>
  (server: Server, concurrency: number, name: string): Client => {
    const breaker = pace && name === OUTAGE ? new Breaker({ patience: 600_000 }) : undefined;
    const fetch = queuedFetch(new ConcurrentQueue({ concurrency, breaker }), { pace, fetch: server.fetch });
    return async () => (await fetch('http://api.test/')).ok;
  };

const CONTENDERS: Record<string, ReturnType<typeof ours>> = {
  'rx-dispatch': ours(true),
  'With `pace: false`': ours(false),
  "The AWS SDK's limiter"(server, concurrency) {
    const [limit, limiter] = [pLimit(concurrency), new DefaultRateLimiter()];
    async function call() {
      for (let attempt = 0; ; attempt++) {
        await limiter.getSendToken();
        const isServed = (await server.call()) === 200;
        limiter.updateClientSendingRate(isServed ? {} : { errorType: 'THROTTLING' });
        if (isServed || attempt === RETRIES) return isServed;
        // The SDK's backoff after throttling.
        await new Promise((resolve) => setTimeout(resolve, Math.random() * 500 * 2 ** attempt));
      }
    }
    return () => limit(call);
  },
  cockatiel(server, concurrency) {
    const limit = pLimit(concurrency);
    const refusals = handleWhenResult((status) => status !== 200);
    const policy = retry(refusals, { maxAttempts: RETRIES, backoff: new ExponentialBackoff() });
    return async () => (await limit(() => policy.execute(() => server.call()))) === 200;
  },
};

async function cellOf(name: string, model: Model, concurrency: number, contender: string) {
  const runs: Awaited<ReturnType<typeof runBatch>>[] = [];
  for (const seed of SEEDS) {
    Math.random = randomFrom(-seed);
    const clientOf = (server: Server) => CONTENDERS[contender]!(server, concurrency, name);
    runs.push(await runBatch(model, { concurrency, seed }, clientOf, () => clock.runAllAsync()));
  }
  const [lost, refused, time] = (['lost', 'refused', 'time'] as const).map(
    (key) => spreadOf(runs.map((run) => run[key])).most,
  );
  const [lostText, refusedText] = [lost, refused].map((count) => count!.toLocaleString('en'));
  return `${lost === 0 ? 0 : `**${lostText}**`} / ${refusedText} / ${figure(time!)}`;
}

const rows = [];
for (const [name, model] of Object.entries({
  ...SERVERS,
  'No limit; 20% get a 503 at random': { ...atRandom(0.2, 2000), status: 503 },
  [OUTAGE]: outage(1000, 31_000, 2000),
})) {
  for (const concurrency of [8, 64]) {
    const cells = concurrency === 8 ? [name, model.calls.toLocaleString('en'), '8'] : ['', '', '64'];
    for (const contender of Object.keys(CONTENDERS))
      cells.push(await cellOf(name, model, concurrency, contender));
    rows.push(cells);
  }
}
console.log(table(['Server', 'Calls', 'Concurrency', ...Object.keys(CONTENDERS)], rows));
