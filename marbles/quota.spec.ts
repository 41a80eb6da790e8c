import { finalize, type Observable } from 'rxjs';
import { ConcurrentQueue, Quota, SerialQueue, type Queue, type QuotaOptions } from 'rx-dispatch';
import { latestMap, runOn } from 'rx-dispatch/operators';
import { expect } from 'vitest';
import { all, at, timeline, when } from './support/timeline.js';

/** A queue with 100 points a second. */
function metered(options?: Partial<QuotaOptions>) {
  const quota = new Quota({ unit: 'points', limit: 100, per: 1000, ...options } as QuotaOptions);
  const queue = new ConcurrentQueue({ label: 'api', quotas: [quota] });
  return { quota, queue, costing: (points: number) => runOn<string>(queue, { cost: { points } }) };
}

/** Runs `source` at an estimate, and gives its real cost `ms` after its start. */
const corrected = (queue: Queue, source: Observable<string>, points: number, real: number, ms: number) =>
  queue.defer(({ setCost }) => (when(ms, () => setCost({ points: real })), source), { cost: { points } });

timeline('points a second, failures included', 'A@0 B@1000 C@2000', ({ task, expectObservable }) => {
  const { costing } = metered();
  expectObservable(task('A', 10, 1).pipe(costing(60))).toBe('10ms #');
  expectObservable(task('B', 10).pipe(costing(60))).toBe('1010ms (B|)');
  expectObservable(task('C', 10).pipe(costing(60))).toBe('2010ms (C|)');
});

timeline('a dear task is not starved', 'A@0 B@1000 C@2000', ({ task }) => {
  const { costing } = metered();
  all(task('A', 1).pipe(costing(60)), task('B', 1).pipe(costing(100)), task('C', 1).pipe(costing(10)));
});

timeline('a task that outranks a dear one passes it', 'A@0 C@5 B@1005', ({ task }) => {
  const { queue, costing } = metered();
  const urgent = runOn(queue, { cost: { points: 10 }, priority: 1 });
  all(task('A', 1).pipe(costing(60)), task('B', 1).pipe(costing(100)), at(5, task('C', 1).pipe(urgent)));
});

timeline('cancelling a dear task lets the next one go', 'A@0 C@5', ({ task, expectObservable }) => {
  const { costing } = metered();
  all(task('A', 1).pipe(costing(60)));
  expectObservable(task('B', 1).pipe(costing(100)), '5ms !').toBe('-');
  all(at(1, task('C', 1).pipe(costing(10))));
});

timeline('a bucket', 'A@0 B@500 C@600', ({ task }) => {
  const { costing } = metered({ refill: 'continuous' });
  all(task('A', 1).pipe(costing(100)), task('B', 1).pipe(costing(50)), task('C', 1).pipe(costing(10)));
});

timeline('a bucket is no larger than its burst', 'A@5000 B@5000 C@5334 D@5667 E@6000', ({ task }) => {
  const { queue } = metered({ unit: undefined, limit: 3, refill: 'continuous', burst: 2 });
  all(...[...'ABCDE'].map((name) => at(5000, task(name, 1).pipe(runOn(queue)))));
});

timeline('fractions add up', 'A@0 B@0 C@0 D@1000', ({ task }) => {
  const { costing } = metered({ limit: 0.3 });
  all(...[...'ABCD'].map((name) => task(name, 1).pipe(costing(0.1))));
});

timeline('the estimate was too high', 'A@0 B@10', ({ task }) => {
  const { queue, costing } = metered();
  const a = queue.defer(({ setCost }) => task('A', 10).pipe(finalize(() => setCost({ points: 30 }))), {
    cost: { points: 100 },
  });
  all(a, task('B', 1).pipe(costing(70)));
});

timeline('a refund after the end', 'A@0 B@50', ({ task }) => {
  const { queue, costing } = metered();
  all(corrected(queue, task('A', 10), 100, 30, 50), task('B', 1).pipe(costing(70)));
});

timeline('an overrun is a debt, which what is free ignores', 'A@0 F@20 B@2100', ({ task }) => {
  const { queue, costing } = metered({ refill: 'continuous' });
  all(
    corrected(queue, task('A', 10), 50, 300, 10),
    at(20, task('F', 1).pipe(runOn(queue))),
    at(20, task('B', 1).pipe(costing(10))),
  );
});

timeline('an overrun that is told after its window counts from then', 'A@0 B@2500', ({ task }) => {
  const { queue, costing } = metered();
  all(corrected(queue, task('A', 1500), 50, 150, 1500), at(1600, task('B', 1).pipe(costing(10))));
});

timeline('what has come back is not refunded again', 'A@0 B@2000 C@2500', ({ task }) => {
  const { queue, costing } = metered({ refill: 'continuous' });
  all(
    corrected(queue, task('A', 1), 100, 0, 2010),
    at(2000, task('B', 1).pipe(costing(100))),
    at(2000, task('C', 1).pipe(costing(50))),
  );
});

timeline('nor is it if the bucket has only been nearly full', 'A@0 B@900 C@1400', ({ task }) => {
  const { queue, costing } = metered({ refill: 'continuous' });
  all(
    corrected(queue, task('A', 1), 100, 0, 910),
    at(900, task('B', 1).pipe(costing(90))),
    at(900, task('C', 1).pipe(costing(60))),
  );
});

timeline('the plan is upgraded', 'A@0 B@100 C@1000', ({ task }) => {
  const { quota, queue } = metered({ unit: undefined, limit: 1 });
  all(...[...'ABC'].map((name) => task(name, 1).pipe(runOn(queue))));
  when(100, () => (quota.limit = 2));
});

timeline('the plan is cut', 'A@0 C@1000', ({ task, expectObservable }) => {
  const { quota, costing } = metered();
  const error = new RangeError(
    'Queue "api": a task can never start: "cost.points" is 80, and the "points" quota (70 per 1000 ms) of "api" never has more than 70.',
  );
  expectObservable(task('A', 500).pipe(costing(90))).toBe('500ms (A|)');
  expectObservable(task('B', 1).pipe(costing(80))).toBe('100ms #', {}, error);
  expectObservable(task('C', 1).pipe(costing(10))).toBe('1001ms (C|)');
  when(100, () => (quota.limit = 70));
});

timeline('the server counts arrivals', 'A@0 B@0 C@1100 D@1300', ({ task }) => {
  const on = runOn(metered({ unit: undefined, limit: 2, countFrom: 'end' }).queue);
  all(task('A', 100).pipe(on), task('B', 300).pipe(on), task('C', 1).pipe(on), task('D', 1).pipe(on));
});

timeline('the server says what is left', 'A@0 B@5000', ({ task }) => {
  const { quota, queue } = metered({ unit: undefined });
  quota.report({ remaining: 1, resetIn: 5000 });
  all(task('A', 1).pipe(runOn(queue)), task('B', 1).pipe(runOn(queue)));
});

timeline('a newer report replaces the older, and loosens no limit', 'A@200 B@1200', ({ task }) => {
  const { quota, costing } = metered();
  quota.report({ remaining: 0, resetIn: 5000 });
  when(200, () => quota.report({ remaining: 1e6, resetIn: 5000 }));
  all(task('A', 1).pipe(costing(100)), task('B', 1).pipe(costing(100)));
});

timeline('a task that waits for one quota spends none', 'A@0 B@1000', ({ task }) => {
  const own = new Quota({ unit: 'points', limit: 500, per: 9000 });
  const child = new SerialQueue({ target: metered().queue, quotas: [own] });
  all(...[...'AB'].map((name) => task(name, 1).pipe(runOn(child, { cost: { points: 100 } }))));
  when(999, () => expect(own.available).toBe(400));
  when(1001, () => expect(own.available).toBe(300));
});

timeline('each retry is charged', 'A@0 A@1000', ({ task }) => {
  all(task('A', 1, 1).pipe(runOn(metered().queue, { cost: { points: 60 }, retry: { delay: 0 } })));
});

timeline('a dear probe is not starved by the tasks of another queue', 'A@0 A@1000 B@2000', ({ task }) => {
  const { queue, costing } = metered();
  const options = { cost: { points: 95 }, retry: { suspend: true, delay: 0 } };
  all(task('A', 10, 1).pipe(runOn(new SerialQueue({ target: queue }), options)));
  all(at(20, task('B', 1).pipe(costing(6))));
});

timeline('the latest value brings its own cost', 'A@0 c@20', ({ task, cold }) => {
  const { queue, costing } = metered();
  const costs = (name: string) => ({ cost: { points: name === 'b' ? 100 : 10 } });
  all(task('A', 1).pipe(costing(60)));
  all(cold('10ms b 9ms c|').pipe(latestMap(queue, (name) => task(name, 1), costs)));
});
