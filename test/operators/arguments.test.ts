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
    'pullFrom: "iterable" must be an iterable or an async iterable, but is an object.',
    () => js.pullFrom(of(1)),
  ],
  [
    'pullFrom: "buffer" must be a whole number from 1 up, or Infinity, but is 0.',
    () => js.pullFrom([], { buffer: 0 }),
  ],
  ['pullFrom: unknown option "highWaterMark".', () => js.pullFrom([], { highWaterMark: 1 })],
  ['iterate: "source" must be an Observable, a promise or an iterable, but is 4.', () => js.iterate(4)],
])('throws %s', (message, call) => expect(call).toThrow(message));
