import { aFunction } from '../common/check.js';
import type { Queue } from '../queues/queue.js';
import { checkClient } from '../requests/options.js';
import { Refresher } from '../requests/refresher.js';
import { prepareQueue, submitRequest, timeoutOf, type Call } from '../requests/submit-request.js';
import { Outgoing } from './outgoing.js';
import { send, type Send } from './send.js';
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
  const { task, refresh, maxDelay } = settings;
  const original = globalThis.fetch;
  const handedOn = new WeakSet<object>();
  const fetch: Send =
    settings.fetch ?? ((request, init) => (handedOn.add(request), globalThis.fetch(request, init)));
  const refresher = new Refresher();

  return async (input, given) => {
    const init = given ?? {};
    // This function has been made the global `fetch`, and has called itself.
    if (handedOn.has(input as object)) return original(input, given);
    const outgoing = new Outgoing(input, init);
    const { request, signal, isRepeatable } = outgoing;
    const { method, url } = request;
    // These reach no server. SDKs fetch one to find out what their `fetch` can do.
    if (/^(data|blob):/.test(url)) return fetch(request, { signal });

    const own = typeof queue === 'function' ? queue(request, init) : queue;
    const call: Call<Response> = {
      where,
      method,
      url,
      isRepeatable,
      signal,
      task: typeof task === 'function' ? task(request, init) : task,
      refresh: refresh && { refresher, run: (view) => refresh(queuedFetch(view, { fetch, maxDelay })) },
      send: (exchange) => send(exchange, outgoing, fetch, settings, timeoutOf(own, call.task)),
    };
    // It stays subscribed after the response, for as long as the body has the slot.
    return new Promise((next, error) => submitRequest(own, call, settings).subscribe({ next, error }));
  };
}
