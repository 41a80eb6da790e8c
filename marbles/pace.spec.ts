import { merge, mergeMap, range, type Observable } from 'rxjs';
import { ConcurrentQueue, Pace, type PaceOptions } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { inTurn } from './support/sources.js';
import { all, at, timeline } from './support/timeline.js';

const paced = (concurrency: number, options?: PaceOptions) =>
  new ConcurrentQueue({ concurrency, pace: new Pace(options) });
const quietly = (...sources: Observable<unknown>[]) =>
  sources.forEach((source) => source.subscribe({ error: () => {} }));

timeline('limits nothing for a stray failure', 'A@0 B@0 C@0 D@20 E@20 F@20', ({ task }) => {
  const on = runOn(paced(3));
  quietly(task('A', 10, 1).pipe(on), task('B', 10).pipe(on), task('C', 10).pipe(on));
  all(at(20, merge(...[...'DEF'].map((name) => task(name, 10).pipe(on)))));
});

timeline(
  'goes down to one task at a time after a wave of failures, and then below by leaving gaps',
  'A@0 B@0 C@0 D@200 E@300 F@423',
  ({ task }) => {
    const on = runOn(paced(3));
    quietly(...[...'ABC'].map((name) => task(name, 100, 1).pipe(on)));
    quietly(at(200, task('D', 100, 1).pipe(on)));
    all(at(200, merge(...[...'EF'].map((name) => task(name, 100).pipe(on)))));
  },
);

timeline('slows down only for the errors that `when` accepts', 'A@0 B@0 C@0 D@20 E@20 F@20', ({ task }) => {
  const on = runOn(paced(3, { when: (error) => error === 'overloaded' }));
  quietly(...[...'ABC'].map((name) => task(name, 10, 1).pipe(on)));
  all(at(20, merge(...[...'DEF'].map((name) => task(name, 10).pipe(on)))));
});

timeline('slows down for successes that are too slow', 'A@0 B@0 C@0 D@200 E@300', ({ task }) => {
  const on = runOn(paced(3, { slowerThan: 50 }));
  all(...[...'ABC'].map((name) => task(name, 100).pipe(on)));
  all(at(200, merge(...[...'DE'].map((name) => task(name, 100).pipe(on)))));
});

it(
  'uses up no retry while the other side lets calls through',
  marbles(({ cold, expectObservable }) => {
    const queue = paced(2);
    const unlucky = inTurn(cold('---#'), cold('---#'), cold('a|'));

    expectObservable(unlucky.pipe(runOn(queue, { retry: { count: 1, delay: 0 } }))).toBe('------a|');
    expectObservable(cold('----b|').pipe(runOn(queue))).toBe('                            ----b|');
  }),
);

it(
  'counts the retries as ever while nothing succeeds, and repeats no task that has none',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = paced(2);
    const [retried, plain] = [cold('-#'), cold('-#')];

    expectObservable(retried.pipe(runOn(queue, { retry: { count: 1, delay: 0 } }))).toBe('--#');
    expectSubscriptions(retried.subscriptions).toBe(['^!', '-^!']);
    range(0, 9)
      .pipe(mergeMap(() => at(3, cold('-a|').pipe(runOn(queue)))))
      .subscribe();
    expectObservable(plain.pipe(runOn(queue)), '100ms ^').toBe('100ms -#');
    expectSubscriptions(plain.subscriptions).toBe('             100ms ^!');
  }),
);
