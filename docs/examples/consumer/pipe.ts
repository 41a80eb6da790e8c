import { mergeAll, of, type Observable } from 'rxjs';
import { ConcurrentQueue, KeyedQueues, SerialQueue } from 'rx-dispatch';
import { latestMap, orderedMap, pullFrom } from 'rx-dispatch/operators';
import type { Redis } from 'ioredis';
import type { Ledger } from './ledger.js';
import { authorize, Poison } from './payments.js';
import { poll, type Message } from './streams.js';

/** Books the payments after the stored offsets, until `stop` aborts. Emits once for each commit. */
export function consume(redis: Redis, ledger: Ledger, stop: AbortSignal): Observable<void> {
  const pool = new ConcurrentQueue({ concurrency: 16 });
  const accounts = new KeyedQueues(() => new SerialQueue({ target: pool }));
  const by = (message: Message) => message.partition;

  async function handle(message: Message) {
    ledger.book(message, await authorize(message));
    return message;
  }
  function deadLetter(error: unknown, message: Message) {
    if (!(error instanceof Poison)) throw error; // An outage ends the consumer, and sets nothing aside.
    ledger.setAside(message, error.message);
    return of(message);
  }
  const retry = { count: 8, when: (error: unknown) => !(error instanceof Poison) };

  return pullFrom(() => poll(redis, ledger.offsets()), { until: stop }).pipe(
    mergeAll(), // A poll yields a page of messages.
    orderedMap(({ account }) => accounts.get(account), handle, { by, retry, catchError: deadLetter }),
    latestMap(new SerialQueue(), async (message) => ledger.commit(message), { by }),
  );
}
