import { defer, lastValueFrom, retry, type Observable } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { dispatchFrom, dispatchMap, pullFrom, type PullSource } from 'rx-dispatch/operators';
import { describe, expect, it, vi } from 'vitest';
import { after, useFakeTime, valuesOf } from '../support/fake-time.js';
import { collectUnhandled, errorOf } from '../support/helpers.js';

useFakeTime();

function* numbers() {
  yield* [1, 2, 3, 4, 5];
}

/** Work that fails once, at the first value. */
function failsOnce() {
  let hasFailed = false;
  return async (n: number) => (hasFailed ? n : ((hasFailed = true), Promise.reject('failed')));
}

describe.each<
  [string, (items: PullSource<number>, work: (n: number) => Promise<number>) => Observable<number>]
>([
  ['pullFrom', (items, work) => pullFrom(items, { buffer: 1 }).pipe(dispatchMap(new SerialQueue(), work))],
  ['dispatchFrom', (items, work) => dispatchFrom(new SerialQueue(), items, work)],
])('%s', (name, create) => {
  it.each<[string, () => PullSource<number>]>([
    ['a generator', numbers],
    ["an array's iterator", () => [1, 2].values()],
    ['a web stream', () => new ReadableStream({ pull: (controller) => controller.enqueue(1) })],
    [
      'a function that gives the same generator',
      (items = numbers()) =>
        () =>
          items,
    ],
  ])('fails a retry of %s, and names the way out', async (_, items) => {
    const [error] = await after(10, errorOf(lastValueFrom(create(items(), failsOnce()).pipe(retry(1)))));
    expect(String(error)).toMatch(
      new RegExp(`^TypeError: ${name} was subscribed to again.*Give it a function`),
    );
  });

  it('loses nothing with a function, with defer, or with an array', async () => {
    const work = failsOnce();
    const ways = [
      create(numbers, failsOnce()),
      defer(() => create(numbers(), work)),
      create([...numbers()], failsOnce()),
    ];
    for (const way of ways) expect(await valuesOf(way.pipe(retry(1)))).toEqual([1, 2, 3, 4, 5]);
  });

  it('fails an endless retry once a second, and reports that once', async () => {
    const unhandled = collectUnhandled();
    const failed = vi.fn(() => [0]);
    const subscription = create(numbers(), failsOnce())
      .pipe(retry({ delay: failed }))
      .subscribe();
    await after(3500);
    subscription.unsubscribe();
    expect([failed.mock.calls.length, unhandled, vi.getTimerCount()]).toEqual([
      5,
      [expect.any(TypeError)],
      0,
    ]);
  });

  it('fails if the function throws, or gives no iterable', async () => {
    const work = failsOnce();
    expect(await valuesOf(create(() => JSON.parse('') as never, work))).toBe('SyntaxError');
    await expect(lastValueFrom(create((async () => []) as never, work))).rejects.toThrow(
      `${name}: "iterable()" must be an iterable or an async iterable, but is an object.`,
    );
  });
});
