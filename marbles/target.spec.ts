import { merge, timer } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { isAScheduler } from './support/contracts.js';
import { pictured } from './support/picture.js';

isAScheduler(() => new SerialQueue({ target: new ConcurrentQueue({ concurrency: 1 }) }));

it(
  "keeps each child's order inside the target's limit",
  pictured('target', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const target = new ConcurrentQueue({ concurrency: 2 });
    const [a, b, c] = [new SerialQueue({ target }), new SerialQueue({ target }), new SerialQueue({ target })];
    const last = cold('-c|');
    const result = merge(
      show('serial a, first', cold('-a|')).pipe(runOn(a)),
      show('serial a, second', cold('-A-|')).pipe(runOn(a)),
      show('serial b', cold('--b-|')).pipe(runOn(b)),
      show('serial c', last).pipe(runOn(c)),
    );

    expectObservable(result).toBe('              -abA-c|');
    expectSubscriptions(last.subscriptions).toBe('----^-!');
  }),
);

it(
  'applies two rate limits',
  marbles(({ cold, expectObservable }) => {
    const target = new ConcurrentQueue({ rateLimit: { limit: 3, per: 10 } });
    const on = runOn(new ConcurrentQueue({ target, rateLimit: { limit: 1, per: 2 } }));
    expectObservable(merge(...[...'abcde'].map((name) => cold(name + '|').pipe(on)))).toBe('a-b-c-----d-e|');
  }),
);

it(
  "treats a child's barrier as an ordinary task",
  marbles(({ cold, expectObservable }) => {
    const target = new ConcurrentQueue();
    const child = new ConcurrentQueue({ target });
    expectObservable(merge(cold('--a|').pipe(runOn(target)), cold('w|').pipe(runOn(child.barrier)))).toBe(
      'w-a|',
    );
  }),
);

it(
  "takes waiting tasks along to a new target, at that target's priority",
  marbles(({ cold, expectObservable }) => {
    const top = new ConcurrentQueue({ concurrency: 1 });
    const urgent = new ConcurrentQueue({ target: top, priority: 10 });
    const child = new SerialQueue({ target: top });
    const result = merge(
      cold('a-|').pipe(runOn(top)),
      cold('b|').pipe(runOn(top)),
      cold('c|').pipe(runOn(child)),
    );
    timer(1).subscribe(() => child.setTarget(urgent));

    expectObservable(result).toBe('a-cb|');
  }),
);
