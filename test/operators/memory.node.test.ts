import { Subject } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { batched, batchMap, latestMap } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { settle } from '../support/helpers.js';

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
