import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import * as core from 'rx-dispatch/core';
import { explore } from 'rx-dispatch/explore';
import { queuedFetch } from 'rx-dispatch/http';
import { batched, batchMap, iterate, latestMap, orderedMap, pullFrom } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { record } from 'rx-dispatch/trace';
import { parallelMap, type WorkerQueue } from 'rx-dispatch/workers';
import { observeOn, of, retry, type Observable } from 'rxjs';

const api = new ConcurrentQueue({ concurrency: 2 });
export const answer: Promise<number> = api.run(async () => 42);
export const texts$: Observable<string> = of(1).pipe(
  orderedMap(api, async (value) => value.toFixed()),
  observeOn(api.barrier),
);
export const lengths: AsyncIterable<number | string[]> = iterate(
  pullFrom(['a']).pipe(
    latestMap(api, async (text) => text, { by: (text) => text.length }),
    batchMap(api, async (texts) => texts.length, {
      weigh: (text) => text.length,
      cost: (texts) => ({ tokens: texts.length }),
      split: (error: Error) => error.name === 'SyntaxError',
      catchError: (_, texts) => of(texts),
    }),
  ),
);
// An `Error` in a key's place is no part of the result's type.
export const name: Promise<string> = batched(api, async (ids: number[]) =>
  ids.map((id) => (id > 0 ? id.toFixed() : new Error('There is none.'))),
)(1);
export const limited: typeof fetch = queuedFetch(api, { fetch, task: { cost: { tokens: 1 } } });
// @ts-expect-error A concurrent queue is no serial one.
export const serial: SerialQueue = api;
// The queues of both entries are of the same types.
export const small: SerialQueue = new core.SerialQueue({ target: api, features: [core.retries] });
export const whole: core.ConcurrentQueue = api;
// @ts-expect-error RxJS's operator is no feature.
new core.SerialQueue({ features: [retry] });
export const timeline: string = record(api).toText();
export const spec = marbles(({ cold, expectObservable }) => expectObservable(cold('a|')).toBe('a|'));
export const search: Promise<{ runs: number }> = explore(({ choose, jitter }) => {
  const status: 200 | 503 = choose('status', [200, 503]);
  return of(status).pipe(jitter('answer', { max: 50 })) satisfies Observable<number>;
});

declare const cpu: WorkerQueue<{ size(text: string): number }>;
export const sizes$: Observable<number> = of('a').pipe(parallelMap(cpu.barrier, 'size'));
// @ts-expect-error There is no such export.
void cpu.call('length', 'a');
