import { of } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import * as operators from 'rx-dispatch/operators';
import { expect, it } from 'vitest';

// As plain JavaScript sees it.
/* eslint-disable @typescript-eslint/no-explicit-any */
const js: any = operators;
const queue = new SerialQueue({ label: 'q' });
const fn = () => [];

it.each<[string, () => unknown]>([
  ['latestMap: "by" must be a function, but is "id".', () => js.latestMap(queue, fn, { by: 'id' })],
  [
    'pullFrom: "iterable" must be an iterable, an async iterable or a function that makes one, but is an object.',
    () => js.pullFrom(of(1)),
  ],
  [
    'pullFrom: "buffer" must be a whole number from 1 up, or Infinity, but is 0.',
    () => js.pullFrom([], { buffer: 0 }),
  ],
  [
    'pullFrom: "until" must be an AbortSignal, an Observable or a promise, but is 500.',
    () => js.pullFrom([], { until: 500 }),
  ],
  ['pullFrom: unknown option "highWaterMark".', () => js.pullFrom([], { highWaterMark: 1 })],
  ['iterate: "source" must be an Observable, a promise or an iterable, but is 4.', () => js.iterate(4)],
  ['batchMap: "queue" must be', () => js.batchMap(() => queue, fn)],
  ['batchMap: "project" must be a function, but is undefined.', () => js.batchMap(queue)],
  ['batchMap: "options" must be an object, but is a function.', () => js.batchMap(queue, fn, fn)],
  [
    'batchMap: "maxSize" must be a whole number from 1 up, or Infinity, but is 0.',
    () => js.batchMap(queue, fn, { maxSize: 0 }),
  ],
  [
    'batchMap: "maxWeight" must be a number above 0, but is NaN.',
    () => js.batchMap(queue, fn, { maxWeight: NaN }),
  ],
  ['batchMap: "weigh" must be a function, but is undefined.', () => js.batchMap(queue, fn, { maxWeight: 5 })],
  [
    'batchMap: "linger" must be a number of milliseconds from 0 up, but is -1.',
    () => js.batchMap(queue, fn, { linger: -1 }),
  ],
  ['batchMap: "split" must be a function, but is true.', () => js.batchMap(queue, fn, { split: true })],
  ['batchMap: "cost" must be an object of amounts by unit', () => js.batchMap(queue, fn, { cost: 5 })],
  ['batchMap: "by" must be a function, but is "id".', () => js.batchMap(queue, fn, { by: 'id' })],
  ['batchMap: "ordered" must be true or false, but is 1.', () => js.batchMap(queue, fn, { ordered: 1 })],
  ['orderedMap: "by" must be a function, but is "id".', () => js.orderedMap(queue, fn, { by: 'id' })],
  ['dispatchMap: unknown option "by".', () => js.dispatchMap(queue, fn, { by: fn })],
  ['batchMap: unknown option "key".', () => js.batchMap(queue, fn, { key: 1 })],
  ['Queue "q": "cost" has the unit "tokens"', () => js.batchMap(queue, fn, { cost: { tokens: 1 } })],
  ['receiveOn: "queue" must be a queue or a view of one, but is undefined.', () => js.receiveOn()],
  ['trackOn: "queue" must be a queue or a view of one, but is undefined.', () => js.trackOn()],
  [
    'Queue "q": "priority" must be a finite number, but is "high".',
    () => js.trackOn(queue, { priority: 'high' }),
  ],
  ['Queue "q": unknown option "keys".', () => js.trackOn(queue, { priority: of(1), keys: 1 })],
  ['batched: "load" must be a function, but is 4.', () => js.batched(queue, 4)],
  ['batched: unknown option "catchError".', () => js.batched(queue, fn, { catchError: fn })],
  [
    'batched: "signal" must be an AbortSignal, but is true.',
    () => js.batched(queue, fn)(1, { signal: true }),
  ],
])('throws %s', (message, call) => expect(call).toThrow(message));
