import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import { check, checkOptions, rule } from '../src/common/check.js';
import { guarded } from '../src/platform/report.js';
import { waitersClock } from '../src/platform/waiters-clock.js';
import { acquireRules, Semaphore, type AcquireOptions } from '../src/sync/semaphore.js';
import { bindToCaller } from '../src/tasks/scope.js';
import { failIfMissed } from './internal/groups.js';

const aSemaphore = /* @__PURE__ */ rule('a Semaphore', (value) => value instanceof Semaphore);

/**
 * Subscribes to the source once it has `weight` permits, and holds them until the source has been torn down.
 * `timeout` and `signal` bound the wait for the permits.
 *
 *     first   --a|
 *     second  -b|
 *     both, on one permit
 *             --a-b|
 *
 * @example
 * resize$.pipe(withSemaphore(megabytes, { weight: 64 }));
 */
export function withSemaphore<T>(
  semaphore: Semaphore,
  options: AcquireOptions = {},
): MonoTypeOperatorFunction<T> {
  check('withSemaphore', 'semaphore', semaphore, aSemaphore);
  checkOptions('withSemaphore', options, acquireRules);
  const { weight } = options;

  const operator: MonoTypeOperatorFunction<T> = (source) =>
    new Observable((subscriber) => {
      const { host, dispatcher } = waitersClock();
      let hasPermits = false;
      let isWaiting = false;
      const subscribe = (): void => {
        if (subscriber.closed) return;
        hasPermits = false;
        try {
          source.subscribe(subscriber);
        } finally {
          // Teardowns run in the order in which they were added, so this one comes after the source's.
          subscriber.add(() => semaphore.giveBack(weight));
        }
      };
      const subscribeLater = host.inOwnRequest(bindToCaller(() => guarded(subscribe)));

      subscriber.add(
        host.keepRequest({ contendsFor: () => semaphore, orphaned: () => subscriber.unsubscribe() }),
      );

      const giveUp = semaphore.request(options, {
        resolve: () => {
          hasPermits = true;
          // Not inside `release`: whoever calls that may be about to unsubscribe from this as well.
          if (isWaiting) dispatcher.defer(subscribeLater);
        },
        reject: (error) => guarded(() => subscriber.error(error)),
      });
      subscriber.add(() => (hasPermits ? semaphore.giveBack(weight) : giveUp()));
      if (hasPermits as boolean) subscribe();
      else isWaiting = true;
    });
  return (source) => failIfMissed('withSemaphore', source, operator);
}
