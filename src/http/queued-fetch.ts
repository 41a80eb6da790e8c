import { aFunction } from '../common/check.js';
import type { Queue } from '../queues/queue.js';
import { checkClient } from '../requests/options.js';
import { Refresher } from '../requests/refresher.js';
import { prepareQueue, submitRequest, timeoutOf, type Call } from '../requests/submit-request.js';
import { Outgoing } from './outgoing.js';
import { send } from './send.js';
import type { Fetch, QueuedFetchOptions } from './types.js';

const where = 'queuedFetch';

/**
 * A `fetch` whose requests are tasks on `queue`, or on the queue that a function picks for each.
 *
 * - A request has its slot until its body has arrived. The caller gets the `Response` when the headers come.
 * - It keeps to the quotas that the server's headers tell of.
 * - A 429 holds the queue for as long as the server asks, and is retried. So are passing faults, where that is safe.
 *   When retries run out, the last response is returned.
 *
 * @example
 * const limitedFetch = queuedFetch(new ConcurrentQueue({ concurrency: 8 }));
 * const user = await (await limitedFetch('https://api.example.com/user')).json();
 */
export function queuedFetch(
  queue: Queue | ((request: Request, init: RequestInit) => Queue),
  options?: QueuedFetchOptions,
): Fetch {
  checkClient(where, queue, options, { fetch: aFunction });
  if (typeof queue !== 'function') prepareQueue(queue);
  const settings = { ...options };
  const { task, refresh } = settings;
  const refresher = new Refresher();

  return async (input, given) => {
    const init = given ?? {};
    const fetch = settings.fetch ?? globalThis.fetch;
    const outgoing = new Outgoing(input, init);
    const { request, signal, isRepeatable } = outgoing;
    // These reach no server. SDKs fetch one to find out what their `fetch` can do.
    if (/^(data|blob):/.test(request.url)) return fetch(request, { signal });

    const own = typeof queue === 'function' ? queue(request, init) : queue;
    const call: Call<Response> = {
      ...{ where, method: request.method, url: request.url, isRepeatable, signal },
      task: typeof task === 'function' ? task(request, init) : task,
      refresh: refresh && { refresher, run: (view) => refresh(queuedFetch(view, { fetch })) },
      send: (exchange) => send(exchange, outgoing, { ...settings, fetch }, timeoutOf(own, call.task)),
    };
    // It stays subscribed after the response, for as long as the body has the slot.
    return new Promise((next, error) => submitRequest(own, call, settings).subscribe({ next, error }));
  };
}
