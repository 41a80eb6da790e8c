import { aFunction } from '../common/check.js';
import type { Queue } from '../queues/queue.js';
import { Client, optionsForRefresh } from '../requests/client.js';
import { checkClient, ownOriginsOf, type RequestTaskOptions } from '../requests/options.js';
import { refresherOf, type Refresher } from '../requests/refresher.js';
import { FetchCall } from './fetch-call.js';
import { GlobalFetch, wrappedBy } from './global-fetch.js';
import { comesFromNext } from './next-js.js';
import { outgoingOf } from './outgoing.js';
import { where, type Callbacks } from './send.js';
import { throughGlobal, throughOption, type Transport } from './transport.js';
import type { Fetch, QueuedFetchOptions } from './types.js';

/**
 * A `fetch` whose requests are tasks on `queue`, or on the queue that a function picks for each.
 *
 * - A request has its slot until its body has arrived. The caller gets the `Response` when the headers come.
 * - Requests keep to the quotas that the server's headers tell of.
 * - Where no header tells of a limit, a built-in pace finds it from the refusals.
 * - A refusal, such as a 429, holds the queue for as long as the server asks, and is retried. So are passing faults,
 *   where that is safe. When retries run out, the last response is returned.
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
  const settings: QueuedFetchOptions = options ? { ...options } : {};
  const global = new GlobalFetch(fetch);
  const transport = settings.fetch ? throughOption(settings.fetch) : throughGlobal(global, 'target');
  const direct = settings.fetch ? transport : throughGlobal(global, 'original');
  const submit = submitterOf(queue, settings, transport, direct);
  wrappedBy.set(fetch, settings.fetch ?? global.original);

  function fetch(input: string | URL | Request, given?: RequestInit): Promise<Response> {
    const init = given ?? {};
    if (global.isEcho(input, init)) return global.call(global.original, input, init);
    return submit(input, init, comesFromNext(init) ? direct : transport);
  }
  return fetch;
}

/** SDKs fetch such a URL to find out what their `fetch` can do. */
const reachesNoServer = (url: string): boolean => /^(data|blob):/.test(url);

/** `direct` passes by whatever has been wrapped round the global `fetch` since this `queuedFetch` was made. */
function submitterOf(
  queue: Parameters<typeof queuedFetch>[0],
  options: QueuedFetchOptions,
  transport: Transport,
  direct: Transport,
): (input: string | URL | Request, init: RequestInit, through: Transport) => Promise<Response> {
  const { task, refresh } = options;
  const client = new Client(where, queue, options);
  const needsRequest = typeof queue === 'function' || typeof task === 'function';

  function fetchForRefresh(view: Queue, refresher: Refresher): Fetch {
    const submit = submitterOf(view, optionsForRefresh(options, refresher), transport, direct);
    return (input, init) => submit(input, init ?? {}, transport);
  }
  const origins = ownOriginsOf(where, options);
  const owner = typeof queue === 'function' ? queue : queue.core;
  const ownTerms = client.termsWith(
    refresh && {
      key: refresh,
      refresher: refresherOf(owner, refresh),
      run: (view, refresher) => refresh(fetchForRefresh(view, refresher)),
    },
  );
  const ownCallbacks: Callbacks = { ...options, origins };
  const foreignTerms = client.termsWith(undefined);
  const foreignCallbacks: Callbacks = { ...options, origins: undefined, authorize: undefined };

  // What throws in here rejects the promise, as with `fetch`.
  return (input, init, through) =>
    new Promise((resolve, reject) => {
      let ownQueue = queue as Queue;
      let ownTask = task as RequestTaskOptions | undefined;
      function inspect(request: Request): void {
        if (reachesNoServer(request.url)) return;
        if (typeof queue === 'function') ownQueue = queue(request, init);
        if (typeof task === 'function') ownTask = task(request, init);
      }
      const outgoing = outgoingOf(input, init, needsRequest ? inspect : undefined);
      if (reachesNoServer(outgoing.url))
        return resolve(direct({ outgoing, signal: outgoing.signal ?? new AbortController().signal }));
      const isOwn = !!origins?.has(outgoing.url);
      const call = new FetchCall(outgoing, through, isOwn ? ownCallbacks : foreignCallbacks, resolve, reject);
      client.prepare(ownQueue, ownTask, isOwn ? ownTerms : foreignTerms, call, call).submit();
    });
}
