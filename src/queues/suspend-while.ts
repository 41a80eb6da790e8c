import { finalize, tap, type Observable, type Subscription } from 'rxjs';
import { check, rule } from '../common/check.js';
import { aQueue } from '../sync/notify.js';
import { observableOf } from '../tasks/inputs.js';
import type { DispatchQueue } from './dispatch-queue.js';
import type { Queue } from './queue.js';

const anObservable = /* @__PURE__ */ rule('an Observable', (value) => observableOf(value) !== undefined);

/** An event or a promise is true for ever, so a forgotten `map` would suspend the queue for good. */
const aCondition = /* @__PURE__ */ rule(
  'true or false',
  (value) => typeof value !== 'object' || value === null,
);

/**
 * Keeps `queue` suspended while the latest value of `condition$` is true. The queue is resumed when the condition ends
 * or the subscription does. An error of the condition is reported as unhandled.
 *
 *     condition  -t---f--
 *     tasks      a-b-----
 *     starts     a----b--
 *
 * @example
 * const subscription = suspendWhile(downloads, isOffline$);
 */
export function suspendWhile(queue: Queue, condition$: Observable<boolean>): Subscription {
  check('suspendWhile', 'queue', queue, aQueue);
  check('suspendWhile', 'condition$', condition$, anObservable);
  const whole = queue.core.publicQueue as DispatchQueue;
  let isSuspending = false;
  const follow = (condition: unknown): void => {
    if (!!condition === isSuspending) return;
    // First, since a listener that hears of the suspension may change the condition.
    isSuspending = !isSuspending;
    if (isSuspending) whole.suspend();
    else whole.resume();
  };
  return (observableOf(condition$) as Observable<unknown>)
    .pipe(
      tap((value) => check('suspendWhile', 'a value of condition$', value, aCondition)),
      finalize(() => follow(false)),
    )
    .subscribe(follow);
}
