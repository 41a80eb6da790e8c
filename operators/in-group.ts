import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import { check } from '../src/common/check.js';
import { AbortError } from '../src/common/errors.js';
import { guarded } from '../src/platform/report.js';
import { aGroup, type DispatchGroup } from '../src/sync/dispatch-group.js';
import { derived } from './internal/groups.js';
import { subscribeWithin } from './internal/subscribe-within.js';

/**
 * Makes the stream a member of `group` from subscription to teardown. Its error counts as a failure there.
 * Cancelling the group errors it with `AbortError`, or with the reason that was given.
 *
 *     source  --a--b|
 *     the group is cancelled at 4
 *             --a-#
 *
 * @example
 * upload$.pipe(inGroup(uploads)).subscribe();
 */
export function inGroup<T>(group: DispatchGroup): MonoTypeOperatorFunction<T> {
  check('inGroup', 'group', group, aGroup);
  return (source) =>
    derived(
      source,
      new Observable((subscriber) => {
        const membership = group.join((reason = new AbortError('inGroup: the group was cancelled.')) =>
          guarded(() => subscriber.error(reason)),
        );
        // It leaves when the subscriber is torn down, but not before a failure that caused that has been counted.
        let holds = 1;
        const letGo = (): void => {
          holds--;
          if (holds === 0) membership.leave();
        };
        subscribeWithin(
          subscriber,
          source,
          {
            next: (value) => subscriber.next(value),
            complete: () => subscriber.complete(),
            error: (error) => {
              holds++;
              guarded(() => subscriber.error(error));
              membership.fail(error);
              letGo();
            },
          },
          { next: subscriber },
        );
        return letGo;
      }),
    );
}
