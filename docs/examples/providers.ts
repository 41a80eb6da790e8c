// A fallback to a second provider, and a hedged call, against local servers.
import { setTimeout as sleep } from 'node:timers/promises';
import { firstValueFrom } from 'rxjs';
import { Breaker, ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch, type Fetch } from 'rx-dispatch/http';
import { firstSuccess } from 'rx-dispatch/operators';
import { serve } from './support/serve.js';

const requests = { first: 0, second: 0 };
// The first provider is down. The second leaves its first request for /hedged unanswered.
const first = await serve((_, response) => {
  requests.first++;
  response.writeHead(503).end();
});
let hasStalled = false;
const second = await serve(async ({ url }, response) => {
  requests.second++;
  if (url === '/hedged' && !hasStalled) {
    hasStalled = true;
    return;
  }
  response.end(await sleep(5, 'an answer'));
});

const calls = new ConcurrentQueue();

/** Calls when it is subscribed to, aborts when it is unsubscribed from, and fails unless the status is OK. */
const textOf = (fetch: Fetch, url: string) =>
  calls.defer(async ({ signal }) => {
    const response = await fetch(url, { signal });
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return response.text();
  });

const firstFetch = queuedFetch(new ConcurrentQueue({ breaker: new Breaker() }), { retries: 0 });
const secondFetch = queuedFetch(new ConcurrentQueue({ concurrency: 8 }));

const withFallback = (path: string) =>
  firstSuccess([textOf(firstFetch, first.url + path), textOf(secondFetch, second.url + path)], {
    stagger: Infinity,
  });

for (let count = 0; count < 20; count++) await firstValueFrom(withFallback('/'));
console.log(`requests to the first provider: ${requests.first}`);
console.log(`requests to the second provider: ${requests.second}`);

const call$ = textOf(secondFetch, `${second.url}/hedged`);
const answer = await firstValueFrom(firstSuccess([call$, call$], { stagger: 200 }));
console.log(`hedged: ${answer}`);

await calls.whenIdle();
await Promise.all([first.close(), second.close()]);
