import { Subject } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { batched, batchMap, dispatchMap, latestMap } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { settle, sleep } from '../support/helpers.js';

function feeding(operator: (source: Subject<object>) => { subscribe(): unknown }) {
  const source = new Subject<object>();
  operator(source).subscribe();
  return (value: object) => source.next(value);
}

it.each<[string, (queue: SerialQueue) => (value: object) => unknown]>([
  ['latestMap', (queue) => feeding(latestMap(queue, async () => 1, { by: (value) => value }))],
  ['batchMap', (queue) => feeding(batchMap(queue, async () => 1))],
  ['batched', (queue) => batched(queue, async (keys: object[]) => keys)],
])('%s keeps no value or key whose task has ended', async (_, create) => {
  const give = create(new SerialQueue());
  const references = [{}, {}].map((value) => (give(value), new WeakRef(value)));
  await settle();
  gc!();
  expect(references.map((reference) => reference.deref())).toEqual([undefined, undefined]);
  give({});
});

it('lets a pipe of two stages be collected with its source, though its queues live on', async () => {
  const queue = new SerialQueue();
  const reference = (() => {
    const observer = { next() {} };
    const stage = dispatchMap(queue, async () => 1);
    feeding((source) => ({ subscribe: () => source.pipe(stage, stage).subscribe(observer) }))({});
    return new WeakRef(observer);
  })();
  await settle();
  await sleep(1);
  gc!();
  expect([reference.deref(), queue.waiting]).toEqual([undefined, 0]);
});
