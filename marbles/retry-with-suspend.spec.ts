import { concatMap, merge, of, timer, type Observable } from 'rxjs';
import { AbortError, ConcurrentQueue, SerialQueue, type Queue } from 'rx-dispatch';
import { retryWithSuspend, runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { mirrorsItsSource } from './support/contracts.js';
import { pictured } from './support/picture.js';
import { inTurn } from './support/sources.js';

mirrorsItsSource(() => retryWithSuspend(new SerialQueue(), { when: () => false }));

it(
  'recovers once for all, probes, and then lets the rest go',
  pictured('retry-with-suspend', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const refresh = cold('---|');
    const a = show('a, the probe', inTurn(cold('-#'), cold('-a|')));
    const b = show('b', inTurn(cold('--#'), cold('-b|')));
    const c = show('c, sent at 3', cold('--c|'));
    const recovery = show('recover', refresh);
    const on = retryWithSuspend(new ConcurrentQueue(), { recover: () => recovery });

    expectObservable(merge(a.pipe(on), b.pipe(on))).toBe('-----a-b|');
    expectObservable(c.pipe(on), '---^').toBe('           --------c|');
    expectSubscriptions(refresh.subscriptions).toBe('     -^--!');
  }),
);

it(
  'lets a later failure lengthen the wait, and never shorten it',
  marbles(({ cold, expectObservable }) => {
    const on = retryWithSuspend(new ConcurrentQueue(), { delay: (ms: number) => ms });
    const task = (failure: string, wait: number, retry: string) =>
      inTurn(cold(failure, {}, wait), cold(retry)).pipe(on);
    expectObservable(merge(task('-#', 3, 'a|'), task('--#', 5, 'b|'), task('---#', 1, '-c|'))).toBe(
      '-------abc|',
    );
  }),
);

it(
  'does not recover again for a failure that is old news',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const refresh = cold('-|');
    const on = retryWithSuspend(new ConcurrentQueue(), { recover: () => refresh });
    const result = merge(inTurn(cold('#'), cold('a|')).pipe(on), inTurn(cold('-----#'), cold('b|')).pipe(on));

    expectObservable(result).toBe('-a---b|');
    expectSubscriptions(refresh.subscriptions).toBe('^!');
  }),
);

it(
  'fails the tasks that have a recover when it fails, and probes with the others',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue();
    const recover = () => cold('--#', {}, 'no token');
    expectObservable(cold('-#').pipe(retryWithSuspend(queue, { recover }))).toBe(' ---#', {}, 'no token');
    expectObservable(cold('--#').pipe(retryWithSuspend(queue, { recover }))).toBe('---#', {}, 'no token');
    expectObservable(inTurn(cold('--#'), cold('c|')).pipe(retryWithSuspend(queue, { delay: 0 }))).toBe(
      '---c|',
    );
  }),
);

it(
  'lifts the hold at the first value with resumeOn',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue();
    const socket = inTurn(cold('#'), cold('-a----b')).pipe(
      retryWithSuspend(queue, { delay: 1, resumeOn: 'value' }),
    );
    expectObservable(socket, '^--------!').toBe('--a----b');
    expectObservable(of('x').pipe(runOn(queue)), '-^').toBe('--(x|)');
  }),
);

it(
  'probes with the next failed task when the probe is cancelled',
  marbles(({ cold, expectObservable }) => {
    const on = retryWithSuspend(new ConcurrentQueue(), { delay: 1 });
    expectObservable(inTurn(cold('-#'), cold('-')).pipe(on), '----!').toBe('-');
    expectObservable(inTurn(cold('-#'), cold('b|')).pipe(on)).toBe('----b|');
  }),
);

it(
  'holds a target above the queue',
  marbles(({ cold, expectObservable }) => {
    const target = new ConcurrentQueue();
    const [one, other] = [new SerialQueue({ target }), new SerialQueue({ target })];
    expectObservable(
      inTurn(cold('#'), cold('a|')).pipe(retryWithSuspend(one, { suspend: target, delay: 3 })),
    ).toBe('---a|');
    expectObservable(of('x').pipe(runOn(other)), '-^').toBe('----(x|)');
  }),
);

it(
  "lets recover's own work past the hold and a waiting barrier, and does not retry it",
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const refresh = cold('-#', {}, 'no token');
    const intercept = <T>(request: Observable<T>): Observable<T> =>
      request.pipe(retryWithSuspend(queue, { recover: () => intercept(refresh) }));

    expectObservable(intercept(cold('-#'))).toBe('--#', {}, 'no token');
    expectObservable(of('w').pipe(runOn(queue.barrier))).toBe('--(w|)');
    expectSubscriptions(refresh.subscriptions).toBe('-^!');
  }),
);

it(
  'lets work through the view that recover is given pass at any time',
  marbles(({ cold, expectObservable }) => {
    const recover = (_: unknown, view: Queue) => timer(2).pipe(concatMap(() => view.defer(() => cold('-|'))));
    expectObservable(
      inTurn(cold('#'), cold('a|')).pipe(retryWithSuspend(new SerialQueue(), { recover })),
    ).toBe('---a|');
  }),
);

it(
  "lets the probe's nested work pass",
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue();
    const nested = inTurn(cold('-#'), cold('-a|')).pipe(runOn(queue));
    expectObservable(nested.pipe(retryWithSuspend(queue, { delay: 1 }))).toBe('---a|');
  }),
);

it(
  'finishes a recover under way though no failed task is left',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const refresh = cold('----|');
    expectObservable(cold('#').pipe(retryWithSuspend(queue, { recover: () => refresh })), '--!').toBe('-');
    expectObservable(of('x').pipe(runOn(queue))).toBe('----(x|)');
    expectSubscriptions(refresh.subscriptions).toBe('  ^---!');
  }),
);

it(
  'stops a recover at cancelAll',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue({ label: 'q' });
    const refresh = cold('----|');
    timer(2).subscribe(() => queue.cancelAll());

    expectObservable(cold('#').pipe(retryWithSuspend(queue, { recover: () => refresh }))).toBe(
      '--#',
      {},
      new AbortError('Queue "q": a task was cancelled.'),
    );
    expectSubscriptions(refresh.subscriptions).toBe('^-!');
  }),
);
