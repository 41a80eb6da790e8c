import { PassThrough, Readable } from 'node:stream';
import { EMPTY, firstValueFrom, lastValueFrom, of, take, toArray } from 'rxjs';
import { ConcurrentQueue, currentQueue, SerialQueue } from 'rx-dispatch';
import { dispatchFrom } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { collectUnhandled, expectClean, latch, settle, sleep, thrower } from '../support/helpers.js';

it('pulls from an async iterable one item ahead of the slots, outside any task', async () => {
  const work = latch();
  const pulled: unknown[] = [];
  async function* numbers() {
    try {
      for (let n = 0; ; n++) yield (pulled.push(currentQueue() ?? n), n);
    } finally {
      pulled.push('closed');
    }
  }
  const subscription = dispatchFrom(
    new ConcurrentQueue({ concurrency: 2 }),
    numbers(),
    work.wait,
  ).subscribe();
  await settle();
  subscription.unsubscribe();
  await settle();
  expect(pulled).toEqual([0, 1, 2, 'closed']);
  work.open();
});

it('reads a Node stream to its end, in order', async () => {
  const results = dispatchFrom(
    new ConcurrentQueue(),
    Readable.from([9, 1, 5]),
    (ms: number) => sleep(ms).then(() => ms),
    { ordered: true },
  );
  expect(await lastValueFrom(results.pipe(toArray()))).toEqual([9, 1, 5]);
});

it("errors with a Node stream's error", async () => {
  const stream = new PassThrough();
  const result = firstValueFrom(dispatchFrom(new SerialQueue(), stream, () => EMPTY));
  stream.destroy(new Error('broken'));
  await expect(result).rejects.toThrow('broken');
});

it('destroys a Node stream that is silent', async () => {
  const stream = new PassThrough({ objectMode: true });
  stream.write(1);
  await firstValueFrom(dispatchFrom(new SerialQueue(), stream, () => sleep(1)));
  expect(stream.destroyed).toBe(true);
});

it('goes on past refused items with catchError', async () => {
  const queue = new SerialQueue({ suspended: true, backlog: { limit: 0 } });
  const results = dispatchFrom(queue, Array(20_000).keys(), () => EMPTY, { catchError: (_, n) => of(n) });
  expect(await lastValueFrom(results)).toBe(19_999);
});

it('errors if the options for the first item throw, and closes the iterator', async () => {
  const iterator = (function* () {
    yield* [1, 2];
  })();
  await expect(
    lastValueFrom(dispatchFrom(new SerialQueue(), iterator, () => EMPTY, thrower('options'))),
  ).rejects.toBe('options');
  expect(iterator.next().done).toBe(true);
});

it('closes a generator that unsubscribes from inside, and reports what closing throws', async () => {
  const unhandled = collectUnhandled();
  const queue = new SerialQueue();
  function* items() {
    try {
      yield 1;
      subscription.unsubscribe();
      yield 2;
    } finally {
      thrower('closing')();
    }
  }
  const subscription = dispatchFrom(queue, items(), (n) => of(n))
    .pipe(take(5))
    .subscribe();
  await settle();
  expect(unhandled).toEqual(['closing']);
  await expectClean(queue);
});

it('stops pulling while the buffer is full of tasks that wait to retry', async () => {
  let pulled = 0;
  const endless = { [Symbol.iterator]: () => ({ next: () => ({ done: false, value: pulled++ }) }) };
  const options = { retry: { delay: Infinity }, buffer: 10 };
  const subscription = dispatchFrom(new ConcurrentQueue(), endless, thrower('down'), options).subscribe();
  await settle();
  subscription.unsubscribe();
  expect(pulled).toBe(12);
});

it('errors if the iterator breaks its protocol', async () => {
  const results = [{ value: 1 }];
  const broken = { [Symbol.iterator]: () => ({ next: () => results.pop()! }) };
  await expect(lastValueFrom(dispatchFrom(new SerialQueue(), broken, () => EMPTY))).rejects.toThrow(
    'the iterator gave undefined',
  );
});
