import { merge, of } from 'rxjs';
import { Semaphore, TimeoutError } from 'rx-dispatch';
import { withSemaphore } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { mirrorsItsSource } from './support/contracts.js';
import { pictured } from './support/picture.js';

mirrorsItsSource(() => withSemaphore(new Semaphore(1)));

it(
  'serves first come, first served',
  pictured('with-semaphore', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const semaphore = new Semaphore(3);
    const light = cold('-c|');
    const result = merge(
      show('weight 2 of 3', cold('-a|')).pipe(withSemaphore(semaphore, { weight: 2 })),
      show('weight 3', cold('-b|')).pipe(withSemaphore(semaphore, { weight: 3 })),
      show('weight 1', light).pipe(withSemaphore(semaphore)),
    );

    expectObservable(show('all three', result)).toBe('-a-b-c|');
    expectSubscriptions(light.subscriptions).toBe('   ----^-!');
  }),
);

it(
  'times out, and lets lighter waiters go',
  marbles(({ cold, expectObservable }) => {
    const semaphore = new Semaphore(0);
    semaphore.release();
    const error = new TimeoutError('Semaphore: the wait for permits timed out after 2 ms.');
    expectObservable(cold('a|').pipe(withSemaphore(semaphore, { weight: 2, timeout: 2 }))).toBe(
      '--#',
      {},
      error,
    );
    expectObservable(of('b').pipe(withSemaphore(semaphore))).toBe('--(b|)');
  }),
);

it(
  'does not start a waiter that is torn down together with the holder',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const source = cold('-');
    const guarded = source.pipe(withSemaphore(new Semaphore(1)));
    expectObservable(merge(guarded, guarded, guarded), '--!').toBe('-');
    expectSubscriptions(source.subscriptions).toBe('^-!');
  }),
);
