import { first, map, of, subscribeOn } from 'rxjs';
import { ConcurrentQueue, DispatchGroup, Semaphore, SerialQueue } from 'rx-dispatch';
import {
  afterGroup,
  chain,
  dispatchMap,
  inGroup,
  latestMap,
  orderedMap,
  retryWithSuspend,
  runOn,
  withSemaphore,
} from 'rx-dispatch/operators';
import { all, at, timeline } from './support/timeline.js';

timeline('a serial queue waits for async work', 'A@0 B@30 C@40', ({ task }) => {
  const on = runOn(new SerialQueue());
  all(task('A', 30).pipe(on), task('B', 10).pipe(on), task('C', 20).pipe(on));
});

timeline('subscribeOn holds a slot only to subscribe', 'A@0 B@0 W@30', ({ task }) => {
  const queue = new ConcurrentQueue();
  all(
    task('A', 30).pipe(runOn(queue)),
    task('B', 99).pipe(subscribeOn(queue)),
    task('W', 1).pipe(subscribeOn(queue.barrier)),
  );
});

timeline('readers and a writer', 'R1@0 R2@0 W@20 R3@25', ({ task }) => {
  const queue = new ConcurrentQueue();
  all(
    task('R1', 10).pipe(runOn(queue)),
    task('R2', 20).pipe(runOn(queue)),
    task('W', 5).pipe(runOn(queue, { barrier: true })),
    task('R3', 10).pipe(runOn(queue, { priority: 20 })),
  );
});

timeline('serial queues share a pool', 'A1@0 B1@0 A2@10 C1@15', ({ task }) => {
  const target = new ConcurrentQueue({ concurrency: 2 });
  const onNewQueue = () => runOn(new SerialQueue({ target }));
  const [a, b, c] = [onNewQueue(), onNewQueue(), onNewQueue()];
  all(task('A1', 10).pipe(a), task('A2', 10).pipe(a), task('B1', 15).pipe(b), task('C1', 10).pipe(c));
});

timeline('no priority inversion', 'L@0 H@10 N@20', ({ task }) => {
  const target = new ConcurrentQueue({ concurrency: 1 });
  const child = new SerialQueue({ target });
  all(
    task('N', 10).pipe(runOn(target)),
    task('L', 10).pipe(runOn(child, { priority: -10 })),
    task('H', 10).pipe(runOn(child, { priority: 10 })),
  );
});

timeline('a quota at the edge of its window', 'A@0 B@999 C@1000 D@1999', ({ task }) => {
  const on = runOn(new ConcurrentQueue({ rateLimit: { limit: 2, per: 1000 } }));
  all(task('A', 1).pipe(on), ...['B', 'C', 'D'].map((name) => at(999, task(name, 1).pipe(on))));
});

timeline('fetch at once, show in order', 'A@0 B@0 C@0', ({ task, expectObservable }) => {
  const tasks = of(task('A', 30), task('B', 10), task('C', 20));
  const queue = new ConcurrentQueue({ concurrency: 3 });
  expectObservable(tasks.pipe(orderedMap(queue, (each) => each))).toBe('30ms (ABC|)');
});

timeline('autosave', 'A@0 C@100', ({ task, cold, expectObservable }) => {
  const saves = cold('A 9ms B 9ms C|').pipe(latestMap(new SerialQueue(), (name) => task(name, 100)));
  expectObservable(saves).toBe('100ms A 99ms (C|)');
});

timeline('steps of two orders never mix', 'x1@0 x2@10 y1@30 y2@40', ({ task, expectObservable }) => {
  const step = (number: number, ms: number) => (order: string) =>
    task(order + number, ms).pipe(map(() => order));
  expectObservable(of('x', 'y').pipe(chain(new SerialQueue(), [step(1, 10), step(2, 20)]))).toBe(
    '30ms x 29ms (y|)',
  );
});

timeline('the token expires', 'A@0 B@0 C@0 refresh@10 A@60 B@70 C@70 D@70', ({ task }) => {
  const on = retryWithSuspend(new ConcurrentQueue({ concurrency: 3 }), {
    recover: () => task('refresh', 50),
  });
  all(
    task('A', 10, 1).pipe(on),
    task('B', 20, 1).pipe(on),
    task('C', 30, 1).pipe(on),
    at(15, task('D', 10).pipe(on)),
  );
});

timeline('the server says to wait', 'A@0 A@2010 B@2020', ({ task }) => {
  const on = retryWithSuspend(new SerialQueue(), { delay: 2000 });
  all(task('A', 10, 1).pipe(on), task('B', 10).pipe(on));
});

timeline('giving up frees the queue', 'A@0 A@110 A@220 B@230', ({ task, expectObservable }) => {
  const on = retryWithSuspend(new SerialQueue(), { count: 2, delay: 100 });
  expectObservable(task('A', 10, Infinity).pipe(on)).toBe('230ms #');
  expectObservable(task('B', 10).pipe(on)).toBe('240ms (B|)');
});

timeline('a heavy waiter is not starved', 'A@0 B@10 C@20', ({ task }) => {
  const semaphore = new Semaphore(3);
  const weighing = (weight: number) => withSemaphore(semaphore, { weight });
  all(task('A', 10).pipe(weighing(2)), task('B', 10).pipe(weighing(3)), task('C', 10).pipe(weighing(1)));
});

timeline('when all are done, however', 'A@0 B@0 N@30', ({ task, expectObservable }) => {
  const group = new DispatchGroup();
  expectObservable(task('A', 10, 1).pipe(inGroup(group))).toBe('10ms #');
  expectObservable(task('B', 30).pipe(inGroup(group))).toBe('30ms (B|)');
  expectObservable(task('N', 1).pipe(afterGroup(group))).toBe('31ms (N|)');
});

timeline('first hit wins', 'A@0 B@0 C@10 Z@20', ({ task, expectObservable }) => {
  const queue = new ConcurrentQueue({ concurrency: 2 });
  const searches = of(task('A', 10), task('B', 20), task('C', 50), task('D', 50));
  const hit = searches.pipe(
    dispatchMap(queue, (each) => each),
    first((name) => name === 'B'),
  );
  expectObservable(hit).toBe('20ms (B|)');
  all(at(15, task('Z', 1).pipe(runOn(queue.barrier))));
});
