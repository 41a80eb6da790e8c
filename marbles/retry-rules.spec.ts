import { concat, defer, mergeMap, NEVER, of, throwError, timer, type Observable } from 'rxjs';
import { backoff, ConcurrentQueue, SerialQueue, type RetryOptions } from 'rx-dispatch';
import { retryWithSuspend, runOn } from 'rx-dispatch/operators';
import { expect } from 'vitest';
import { all, at, timeline, when } from './support/timeline.js';

const oneSlot = () => new ConcurrentQueue({ concurrency: 1 });
const is = (status: number) => (error: unknown) => error === status;

/** `source`, except that its first subscriptions end with these errors. */
const failingWith = (source: Observable<string>, ...errors: number[]) =>
  source.pipe(mergeMap((value) => (errors.length > 0 ? throwError(() => errors.shift()) : of(value))));

timeline('the last refusal counts too', 'A@0 A@1010 B@2020', ({ task, expectObservable }) => {
  const on = runOn(oneSlot(), { retry: { count: 1, binding: true, delay: 1000 } });
  expectObservable(task('A', 10, Infinity).pipe(on)).toBe('1020ms #');
  expectObservable(task('B', 10).pipe(on)).toBe('2030ms (B|)');
});

for (const [kind, delay] of [
  ['time', 1000],
  ['notifier', () => timer(1000)],
] as const) {
  timeline(`a binding ${kind} outlasts its task`, 'A@0 B@1010', ({ task, expectObservable }) => {
    const queue = oneSlot();
    const on = runOn(queue, { retry: { binding: true, delay } });
    expectObservable(task('A', 10, 1).pipe(on), '50ms !').toBe('-');
    all(at(500, task('B', 10).pipe(on)));
    when(100, () => expect([queue.waiting, queue.isSuspended]).toEqual([0, true]));
  });

  timeline(`cancelAll lifts a binding ${kind}`, 'A@0 B@60', ({ task, expectObservable }) => {
    const queue = oneSlot();
    const on = runOn(queue, { retry: { count: 0, binding: true, delay } });
    expectObservable(task('A', 10, 1).pipe(on)).toBe('10ms #');
    when(50, () => queue.cancelAll());
    all(at(60, task('B', 10).pipe(on)));
  });
}

timeline('a guess goes with its task, and an order stays', 'A@0 B@0 C@110', ({ task, expectObservable }) => {
  const queue = new ConcurrentQueue();
  const failing = (name: string, retry: RetryOptions) =>
    task(name, 10, 1).pipe(retryWithSuspend(queue, retry));
  expectObservable(failing('A', { delay: 100, binding: true }), '50ms !').toBe('-');
  expectObservable(failing('B', { delay: 9000, recover: () => task('refresh', 1) }), '50ms !').toBe('-');
  all(at(20, task('C', 1).pipe(runOn(queue))));
});

timeline('a refresh that is told to wait holds the probe', 'A@0 refresh@10 A@515', ({ task }) => {
  const tooMany = { when: is(429), binding: true, delay: 500 };
  const recover = (_: unknown, view: ConcurrentQueue['barrier']) =>
    view
      .dispatch(() => failingWith(task('refresh', 5), 429), { retry: tooMany })
      .result$.subscribe({ error: () => {} }) && timer(6);
  all(task('A', 10, 1).pipe(retryWithSuspend(oneSlot(), { recover })));
});

timeline('a slow probe', 'U@0 U@60 K@60', ({ task }) => {
  const on = retryWithSuspend(new ConcurrentQueue(), { resumeOn: 'start', recover: () => timer(50) });
  const attempts = [task('U', 10, 1), task('U', 30_000)];
  all(defer(() => attempts.shift()!).pipe(on), at(20, task('K', 10).pipe(on)));
});

timeline('a socket that keeps dropping', 'S@0 S@1100 S@2200 S@3300 S@4400', ({ task, expectObservable }) => {
  const retry = { resetOnSuccess: true, count: 3, delay: backoff({ base: 100, jitter: 0 }) };
  const socket = concat(task('S', 1), timer(999).pipe(mergeMap(() => throwError(() => 'dropped'))), NEVER);
  expectObservable(socket.pipe(runOn(oneSlot(), { retry })), '5000ms !').toBe(`-${'S 1099ms '.repeat(4)}S`);
});

timeline('401 and 429 on one request', 'A@0 refresh@10 A@60 A@1070', ({ task, expectObservable }) => {
  const on = retryWithSuspend(oneSlot(), [
    { when: is(401), count: 1, recover: () => task('refresh', 50) },
    { when: is(429), count: 1, delay: 1000 },
  ]);
  expectObservable(failingWith(task('A', 10), 401, 429).pipe(on)).toBe('1080ms (A|)');
});

timeline(
  'each rule has its own backoff, and its own end',
  'A@0 A@101 A@112 A@313',
  ({ task, expectObservable }) => {
    const retry = [
      { when: is(500), count: 2, delay: backoff({ base: 100, jitter: 0 }) },
      { count: 9, delay: backoff({ base: 10, jitter: 0 }) },
    ];
    const request = failingWith(task('A', 1), 500, 404, 500, 500);
    expectObservable(request.pipe(runOn(oneSlot(), { retry }))).toBe('314ms #', {}, 500);
  },
);

timeline('a probe that fails under a rule of its own holds nobody', 'A@0 A@110 B@120 A@5120', ({ task }) => {
  const retry = [{ when: is(429), suspend: true, delay: 100 }, { delay: 5000 }];
  const on = runOn(oneSlot(), { retry });
  all(failingWith(task('A', 10), 429, 500).pipe(on), task('B', 10).pipe(on));
});

timeline('a probe can move from one hold to another', 'A@0 A@110 A@320 B@330', ({ task }) => {
  const target = new ConcurrentQueue();
  const retry = [
    { when: is(429), suspend: true, delay: 100 },
    { suspend: target, delay: 200 },
  ];
  const child = new SerialQueue({ target });
  all(
    failingWith(task('A', 10), 429, 503).pipe(runOn(child, { retry })),
    at(130, task('B', 1).pipe(runOn(target))),
  );
});

timeline(
  'a failed refresh fails the task whose latest rule brought it',
  'A@0 A@110',
  ({ task, expectObservable }) => {
    const on = retryWithSuspend(oneSlot(), [
      { when: is(429), delay: 100 },
      { recover: () => throwError(() => 'denied') },
    ]);
    expectObservable(failingWith(task('A', 10), 429, 401).pipe(on)).toBe('120ms #', {}, 'denied');
  },
);
