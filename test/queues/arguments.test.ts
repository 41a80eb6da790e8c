import { lastValueFrom, of, VirtualTimeScheduler } from 'rxjs';
import * as root from 'rx-dispatch';
import * as operators from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { expect, it } from 'vitest';
import { expectClean } from '../support/helpers.js';

// As plain JavaScript sees it.
/* eslint-disable @typescript-eslint/no-explicit-any */
const js: any = { ...root, ...operators, marbles };
const fn = () => [];

const cases: [(queue: any) => unknown, typeof Error, string][] = [
  [
    () => new js.ConcurrentQueue({ label: 'api', maxConcurrent: 4 }),
    TypeError,
    'Queue "api": unknown option "maxConcurrent". Use "concurrency".',
  ],
  [
    () => new js.ConcurrentQueue({ concurrency: 0 }),
    RangeError,
    '"concurrency" must be a whole number from 1 up, or Infinity, but is 0.',
  ],
  [() => new js.ConcurrentQueue({ concurrency: NaN }), RangeError, 'but is NaN'],
  [() => new js.ConcurrentQueue({ concurrency: 1.5 }), RangeError, 'but is 1.5'],
  [() => new js.ConcurrentQueue({ concurrency: '4' }), TypeError, 'but is "4"'],
  [() => new js.ConcurrentQueue({ concurrency: 4n }), TypeError, 'but is 4n'],
  [() => new js.ConcurrentQueue(4), TypeError, '"options" must be an object, but is 4'],
  [() => new js.ConcurrentQueue(null), TypeError, '"options" must be an object, but is null'],
  [
    () => new js.SerialQueue({ concurrency: 2 }),
    TypeError,
    'unknown option "concurrency". Use one of label, target',
  ],
  [() => new js.SerialQueue({ toString: 2 }), TypeError, 'unknown option "toString"'],
  [() => new js.SerialQueue({ label: Symbol('s') }), TypeError, '"label" must be a string, but is Symbol(s)'],
  [
    () => new js.SerialQueue({ target: {} }),
    TypeError,
    '"target" must be a queue or a view of one, but is an object',
  ],
  [() => new js.SerialQueue({ priority: Infinity }), RangeError, '"priority" must be a finite number'],
  [() => new js.SerialQueue({ suspended: 1 }), TypeError, '"suspended" must be true or false'],
  [() => new js.SerialQueue({ rateLimit: [] }), TypeError, '"rateLimit" must be an object, but is an array'],
  [() => new js.SerialQueue({ rateLimit: { limit: 5 } }), TypeError, '"rateLimit.per" must be'],
  [() => new js.SerialQueue({ rateLimit: { limit: 0, per: 1 } }), RangeError, '"rateLimit.limit" must be'],
  [() => new js.SerialQueue({ rateLimit: { limit: 1, per: 0 } }), RangeError, '"rateLimit.per" must be'],
  [
    () => new js.SerialQueue({ rateLimit: { limit: 1, interval: 1 } }),
    TypeError,
    'unknown option "rateLimit.interval"',
  ],
  [() => new js.SerialQueue({ backlog: { limit: -1 } }), RangeError, '"backlog.limit" must be'],
  [
    () => new js.SerialQueue({ backlog: { limit: 1, overflow: 'drop' } }),
    TypeError,
    '"backlog.overflow" must be "reject" or "dropOldest"',
  ],
  [() => new js.SerialQueue({ onDeadlock: 'throw' }), TypeError, '"onDeadlock" must be'],
  [
    () => new js.SerialQueue({ clock: Date }),
    TypeError,
    '"clock" must be an RxJS scheduler, but is a function',
  ],
  [() => new js.DispatchQueue(), TypeError, 'Make a SerialQueue or a ConcurrentQueue'],
  [
    (q) => new js.SerialQueue({ target: q, clock: new VirtualTimeScheduler() }),
    TypeError,
    'A tree has one clock',
  ],
  [(q) => new js.SerialQueue({ target: q.barrier }), TypeError, 'cannot be a barrier view'],
  [(q) => (q.concurrency = -1), RangeError, '"concurrency" must be'],
  [(q) => q.run(Promise.resolve()), TypeError, 'Queue "q": "fn" must be a function, but is an object.'],
  [(q) => q.run(fn, { timeOut: 1 }), TypeError, 'unknown option "timeOut"'],
  [(q) => q.run(fn, { timeout: -1 }), RangeError, '"timeout" must be'],
  [
    (q) => q.run(fn, { delay: new Date(NaN) }),
    RangeError,
    '"delay" must be a number of milliseconds or a Date, but is Invalid Date',
  ],
  [(q) => q.run(fn, { signal: new AbortController() }), TypeError, '"signal" must be an AbortSignal'],
  [(q) => q.run(fn, { group: {} }), TypeError, '"group" must be a DispatchGroup'],
  [(q) => q.run(fn, { key: 1, onDuplicate: 'skip' }), TypeError, '"onDuplicate" must be'],
  [
    (q) => q.run(fn, { retry: '3' }),
    TypeError,
    '"retry" must be a number of retries, an object or a list, but is "3"',
  ],
  [(q) => q.run(fn, { retry: -1 }), RangeError, '"retry" must be a whole number from 0 up'],
  [(q) => q.run(fn, { retry: { count: -1 } }), RangeError, '"retry.count" must be'],
  [(q) => q.run(fn, { retry: { delay: '1' } }), TypeError, '"retry.delay" must be'],
  [(q) => q.run(fn, { retry: { suspend: 1 } }), TypeError, '"retry.suspend" must be true, false or a queue'],
  [
    (q) => q.run(fn, { retry: { suspend: root.mainQueue } }),
    RangeError,
    'must be this queue or a target above it, but is "main"',
  ],
  [(q) => q.run(fn, { retry: { suspend: false, recover: fn } }), TypeError, '"retry.suspend" is false'],
  [(q) => q.defer(of(1)), TypeError, '"factory" must be a function'],
  [(q) => q.dispatch('work'), TypeError, '"fn" must be a function or a WorkItem'],
  [(q) => q.dispatch(fn, { after: [fn] }), TypeError, 'Queue "q": "after" must be an array of WorkItems'],
  [(q) => q.dispatch(new js.WorkItem(fn), { after: [] }), TypeError, 'unknown option "after"'],
  [(q) => q.schedule(), TypeError, '"work" must be a function, but is undefined'],
  [(q) => q.schedule(fn, '5'), TypeError, '"delay" must be'],
  [(q) => q.with(), TypeError, '"options" must be an object'],
  [(q) => q.with({ label: 'x' }), TypeError, 'unknown option "label"'],
  [(q) => q.resume(), Error, 'resume() was called more often than suspend()'],
  [(q) => q.setTarget(null), TypeError, '"target" must be'],
  [(q) => q.setTarget(new js.SerialQueue({ target: q })), RangeError, 'would form a cycle'],
  [(q) => q.cancelAll(false), TypeError, '"options" must be an object, but is false'],
  [(q) => q.setSpecific('key', 1), TypeError, '"key" must be a SpecificKey'],
  [(q) => q.getSpecific('key'), TypeError, '"key" must be a SpecificKey'],
  [() => js.getSpecific(), TypeError, '"key" must be a SpecificKey'],
  [() => new js.SpecificKey(1), TypeError, '"label" must be a string'],
  [() => js.assertOnQueue('q'), TypeError, 'assertOnQueue: "queue" must be'],
  [() => js.assertNotOnQueue(), TypeError, 'assertNotOnQueue: "queue" must be'],
  [() => js.assertOnQueueAsBarrier(), TypeError, 'assertOnQueueAsBarrier: "queue" must be'],
  [() => js.globalQueue('utility'), TypeError, '"priority" must be a finite number, but is "utility"'],
  [() => new js.KeyedQueues(), TypeError, '"create" must be a function'],
  [() => new js.KeyedQueues(fn).get(1), TypeError, '"create(key)" must be a queue'],
  [() => new js.WorkItem(), TypeError, 'WorkItem: "fn" must be a function'],
  [() => new js.WorkItem(fn, { afterSettled: 1 }), TypeError, '"afterSettled" must be'],
  [() => new js.WorkItem(fn).wait(100), TypeError, '"options" must be an object, but is 100'],
  [(q) => new js.WorkItem(fn).notify(q), TypeError, '"fn" must be a function'],
  [() => new js.DispatchGroup({ parent: 1 }), TypeError, '"parent" must be a DispatchGroup'],
  [() => new js.DispatchGroup().wait({ timeout: NaN }), RangeError, '"timeout" must be'],
  [() => new js.DispatchGroup().notify(fn), TypeError, '"queue" must be'],
  [() => new js.Semaphore(), TypeError, '"permits" must be a whole number from 0 up'],
  [() => new js.Semaphore(1).acquire({ weight: 0 }), RangeError, '"weight" must be'],
  [() => new js.Semaphore(1).tryAcquire('1'), TypeError, '"weight" must be'],
  [() => new js.Semaphore(1).release(-1), RangeError, '"weight" must be'],
  [() => new js.Semaphore(1).run(), TypeError, '"fn" must be a function'],
  [() => new js.Guarded(1, { concurrency: 1 }), TypeError, 'unknown option "concurrency"'],
  [() => new js.Guarded(1).update(2), TypeError, '"fn" must be a function, but is 2'],
  [() => new js.Guarded(1).write(fn, { barrier: false }), TypeError, 'unknown option "barrier"'],
  [() => js.backoff({ jitter: 2 }), RangeError, '"jitter" must be'],
  [() => js.retryAfter(5), TypeError, '"header" must be'],
  [() => js.runOn(), TypeError, 'runOn: "queue" must be'],
  [(q) => js.runOn(q, { catchError: fn }), TypeError, 'unknown option "catchError"'],
  [(q) => js.dispatchMap(q), TypeError, 'dispatchMap: "project" must be a function'],
  [(q) => js.dispatchMap(q, fn, 4), TypeError, '"options" must be an object, but is 4'],
  [() => js.orderedMap(4, fn), TypeError, 'orderedMap: "queue" must be'],
  [(q) => js.latestMap(q, fn, { merge: true }), TypeError, '"merge" must be a function'],
  [(q) => js.chain(q, []), TypeError, '"steps" must be an array of one or more functions'],
  [(q) => js.retryWithSuspend(q, { retry: {} }), TypeError, 'unknown option "retry"'],
  [(q) => js.withSemaphore(q), TypeError, '"semaphore" must be a Semaphore'],
  [() => js.inGroup(), TypeError, 'inGroup: "group" must be'],
  [() => js.afterGroup(), TypeError, 'afterGroup: "group" must be'],
  [
    (q) => js.dispatchFrom(q, of(1), fn),
    TypeError,
    '"iterable" must be an iterable, an async iterable or a function',
  ],
  [(q) => js.dispatchFrom(q, [], fn, { buffer: -1 }), RangeError, '"buffer" must be'],
  [() => js.marbles(), TypeError, '"test" must be a function'],
];

it.each(cases.map(([call, Class, message]) => [message, call, Class] as const))(
  'throws %s',
  async (message, call, Class) => {
    const queue = new root.ConcurrentQueue({ label: 'q', concurrency: 2 });
    expect(() => call(queue)).toThrow(message);
    expect(() => call(queue)).toThrow(Class);
    expect([queue.concurrency, queue.target, queue.waiting]).toEqual([2, undefined, 0]);
    await expectClean(queue);
  },
);

it('errors the stream if a function of the value returns the wrong thing', async () => {
  const queue = new root.SerialQueue();
  await expect(lastValueFrom(of(1).pipe(js.dispatchMap(() => 'q', fn)))).rejects.toThrow('"queue" must be');
  await expect(lastValueFrom(js.dispatchFrom(queue, [1], fn, () => ({ priority: 'high' })))).rejects.toThrow(
    '"priority" must be',
  );
});

it('leaves an item idle if dispatching it throws', () => {
  const item = new root.WorkItem(fn, { retry: { suspend: root.mainQueue } });
  expect(() => new root.SerialQueue().dispatch(item)).toThrow(RangeError);
  expect(item.state).toBe('idle');
});
