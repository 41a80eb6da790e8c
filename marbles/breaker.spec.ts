import { merge, observeOn, of, type Observable } from 'rxjs';
import { Breaker, BreakerOpenError, ConcurrentQueue, SerialQueue, type BreakerOptions } from 'rx-dispatch';
import { retryWithSuspend, runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { pictured } from './support/picture.js';
import { inTurn } from './support/sources.js';

const guarded = (options: BreakerOptions, concurrency = 1) =>
  new ConcurrentQueue({ label: 'q', concurrency, breaker: new Breaker({ after: 1, ...options }) });
const open = new BreakerOpenError('Queue "q": a task was refused, because the breaker of "q" is open.');
const retry = { count: 1, delay: 0 };

it(
  'holds the queue, lets the tasks take turns at probing, and closes at a success',
  pictured('breaker', ({ cold, show, expectObservable }) => {
    const queue = guarded({ after: 2, delay: 2, patience: 100 }, 2);
    const on = (source: Observable<unknown>) => source.pipe(runOn(queue, { retry }));
    const a = show('a', inTurn(cold('-#'), cold('-#'), cold('-a|')));
    const b = show('b, sent at 3', inTurn(cold('-#'), cold('--b|')));
    const c = show('c, sent at 3', cold('-c|'));

    expectObservable(on(a)).toBe('        ----------a|');
    expectObservable(on(b), '---^').toBe('-----------b|');
    expectObservable(on(c), '---^').toBe('--------c|');
  }),
);

it(
  'fails waiting and new tasks at once, except one that probes',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const on = runOn<string>(guarded({ delay: 4 }));
    const refused = cold('x|');

    expectObservable(cold('-#').pipe(on)).toBe('          -#');
    expectObservable(refused.pipe(on)).toBe('             -#', {}, open);
    expectObservable(refused.pipe(on), '----^').toBe('    ----#', {}, open);
    expectObservable(cold('-p|').pipe(on), '-----^').toBe('------p|');
    expectObservable(refused.pipe(on), '-----^').toBe('   -----#', {}, open);
    expectObservable(of('n').pipe(on), '--------^').toBe('--------(n|)');
    expectSubscriptions(refused.subscriptions).toBe([]);
  }),
);

it(
  'counts a wave of failures once',
  marbles(({ cold, expectObservable }) => {
    const on = runOn<string>(guarded({ after: 2 }, 3));

    for (const wave of ['-#', '--#', '---#']) expectObservable(cold(wave).pipe(on)).toBe(wave);
    expectObservable(cold('-#').pipe(on), '----^').toBe('-----#');
    expectObservable(of('x').pipe(on), '------^').toBe(' ------#', {}, open);
  }),
);

it(
  'fails the task that has been probing when its patience ends, and the rest after one more probe',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue({ label: 'q', breaker: new Breaker({ after: 1, delay: 2, patience: 7 }) });
    const [first, second, third] = [cold('-#'), cold('--#'), cold('x|')];

    expectObservable(first.pipe(runOn(queue, { retry }))).toBe(' --------#');
    expectObservable(second.pipe(runOn(queue, { retry }))).toBe('----------#');
    expectObservable(third.pipe(runOn(queue, { retry }))).toBe(' ----------#', {}, open);
    expectSubscriptions(first.subscriptions).toBe(['^!', '---^!', '------^!']);
    expectSubscriptions(second.subscriptions).toBe(' --------^-!');
  }),
);

it(
  'sends another probe when one is still silent after the next delay',
  marbles(({ cold, expectObservable }) => {
    const on = runOn<string>(guarded({ delay: 3, patience: 100 }, 2));

    expectObservable(cold('#').pipe(on)).toBe('                 #');
    expectObservable(cold('--------s|').pipe(on), '-^').toBe('  -----------s|');
    expectObservable(cold('a|').pipe(on), '-^').toBe('          ------a|');
    expectObservable(cold('b|').pipe(on), '-^').toBe('          -------b|');
  }),
);

it(
  "keeps a serial queue's order, so there the failed task is the one that probes",
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue({ breaker: new Breaker({ after: 1, delay: 2, patience: 100 }) });
    const a = inTurn(cold('#'), cold('#'), cold('a|')).pipe(runOn(queue, { retry }));

    expectObservable(merge(a, cold('b|').pipe(runOn(queue)))).toBe('----ab|');
  }),
);

it(
  'does not let one bad task with a suspending retry keep it open',
  marbles(({ cold, expectObservable }) => {
    const queue = guarded({ delay: 2, patience: 100 });
    const bad = cold('-#').pipe(retryWithSuspend(queue, retry));

    expectObservable(bad, '^---!').toBe('-');
    expectObservable(cold('g|').pipe(runOn(queue))).toBe('---g|');
  }),
);

it(
  'lets scheduler actions pass, in their order',
  marbles(({ cold, expectObservable }) => {
    const queue = guarded({ delay: 100 });

    expectObservable(cold('#').pipe(runOn(queue))).toBe('#');
    expectObservable(cold('-a-(bc)-|').pipe(observeOn(queue))).toBe('-a-(bc)-|');
    expectObservable(of('x').pipe(runOn(queue)), '---------^').toBe('---------#', {}, open);
  }),
);

it(
  'lets the work of a recover pass, and takes its success for no proof',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = guarded({ delay: 5, patience: 100 });
    const logIn = cold('-|');
    const recover = () => logIn.pipe(runOn(queue));

    expectObservable(inTurn(cold('#'), cold('a|')).pipe(retryWithSuspend(queue, { recover }))).toBe(
      '-----a|',
    );
    expectSubscriptions(logIn.subscriptions).toBe('^!');
  }),
);
