import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import { check } from '../src/common/check.js';
import { guarded } from '../src/platform/report.js';
import { waitersClock } from '../src/platform/waiters-clock.js';
import { aGroup, type DispatchGroup } from '../src/sync/dispatch-group.js';
import { bindToCaller } from '../src/tasks/scope.js';
import { failIfMissed } from './internal/groups.js';

/**
 * Subscribes to the source when `group` is next empty, however its members ended, or at once if it is empty.
 *
 *     members  --#  and  ----|
 *     source   n|
 *              ----n|
 *
 * @example
 * showSummary$.pipe(afterGroup(uploads)).subscribe();
 */
export function afterGroup<T>(group: DispatchGroup): MonoTypeOperatorFunction<T> {
  check('afterGroup', 'group', group, aGroup);
  const operator: MonoTypeOperatorFunction<T> = (source) =>
    new Observable((subscriber) => {
      const { host, dispatcher } = waitersClock();
      const mustWait = group.pending > 0;
      const subscribe = (): void => {
        if (subscriber.closed) return;
        guarded(() => source.subscribe(subscriber));
      };
      // Not inside the last member's teardown: whoever unsubscribed from that may be about to do so from this.
      const subscribeLater = host.inOwnRequest(bindToCaller(subscribe));
      return group.whenEmpty(mustWait ? () => dispatcher.defer(subscribeLater) : subscribe);
    });
  return (source) => failIfMissed('afterGroup', source, operator);
}
