import { noop, Observable, type Subscriber } from 'rxjs';
import { submitsNothingMore } from '../features/retry/warnings.js';
import { onAbort } from '../platform/abort.js';
import type { QueueCore } from '../queues/queue-core.js';
import type { Exchange } from '../requests/exchange.js';
import { isThenable } from '../tasks/inputs.js';
import { Body } from './body.js';
import type { Outgoing } from './outgoing.js';
import { hasBody, withBody } from './response.js';
import type { QueuedFetchOptions } from './types.js';
import { watchUnread } from './unread.js';

export type Send = NonNullable<QueuedFetchOptions['fetch']>;

/** One attempt. It emits the response when the headers have come, and completes when the body needs no slot. */
export function send(
  exchange: Exchange,
  outgoing: Outgoing,
  fetch: Send,
  { authorize, onResponse }: QueuedFetchOptions,
  timeout = Infinity,
): Observable<Response> {
  const { context, attempt } = exchange;
  const { signal } = context;

  async function run(subscriber: Subscriber<Response>): Promise<void> {
    let request = outgoing.copy(signal);
    let authorized: unknown = authorize?.(request);
    // With no need to wait, it leaves in the task's synchronous part, which is where a rate limit counts it.
    if (isThenable(authorized)) authorized = await authorized;
    if (authorized instanceof Request) request = authorized;
    if (subscriber.closed) return;

    exchange.send(request);
    submitsNothingMore(attempt);
    let original: Response;
    try {
      original = await fetch(request, outgoing.initFor(request, signal));
    } catch (error) {
      throw exchange.fail(error);
    }
    const body = hasBody(original) ? new Body(original.body, attempt.task.node.clock, outgoing) : undefined;
    if (subscriber.closed) return body?.abort(signal.reason);
    const stopListening = onAbort(signal, () => body?.abort(signal.reason));

    try {
      const response = body ? withBody(original, body.stream) : original;
      const retry = exchange.answer(original.status, original.headers);
      let seen: unknown;
      // As a part of the task, so that a request of its own is known to be nested work.
      if (onResponse) attempt.enter(() => (seen = onResponse(response, context)));
      if (isThenable(seen)) await seen;
      if (retry) throw retry;
      subscriber.next(response);
    } catch (error) {
      body?.abort(error);
      throw error;
    }
    if (!body) return subscriber.complete();
    subscriber.add(
      body.state$.subscribe({
        next: () => (stopListening(), leaveUnread(body), subscriber.complete()),
        error: (error) => subscriber.error(exchange.fail(error)),
        complete: () => subscriber.complete(),
      }),
    );
  }

  function leaveUnread(body: Body): void {
    const { node, label } = attempt.task;
    const timeLeft = Math.max(0, attempt.startedAt + timeout - node.clock.now());
    watchUnread(body, { queue: node as QueueCore, label, signal: outgoing.signal, timeLeft });
  }

  return new Observable((subscriber) => void run(subscriber).then(noop, (error) => subscriber.error(error)));
}
