import { defer, Observable, Subscription, type ObservableInput } from 'rxjs';
import { guarded } from '../../src/platform/report.js';
import { attemptOf } from '../../src/queues/for-operators.js';
import type { TaskContext } from '../../src/queues/types.js';
import { NO_VALUE } from '../../src/tasks/caller.js';
import { observe } from '../../src/tasks/inputs.js';
import { subscribeWithin } from './subscribe-within.js';

type AnyStep = (previous: never, context: TaskContext) => ObservableInput<unknown>;

/** Runs the steps in turn. Each is a part of the task as the first is: it knows its queue, and its promise keeps the slot. */
export function runSteps(
  steps: readonly AnyStep[],
  first: unknown,
  context: TaskContext,
): Observable<unknown> {
  const attempt = attemptOf(context);
  return new Observable((subscriber) => {
    let last = first;
    let index = 0;
    let current: Subscription | undefined;
    let isDue = false;
    let isLooping = false;

    // A loop, so that synchronous steps do not deepen the stack.
    function advance(): void {
      isDue = true;
      if (isLooping) return;
      for (isLooping = true; isDue && !subscriber.closed;) {
        isDue = false;
        guarded(() => current?.unsubscribe());
        const step = steps[index++];
        if (step && last !== NO_VALUE) attempt.enter(() => begin(step, last));
        else finish();
      }
      isLooping = false;
    }

    function begin(step: AnyStep, previous: unknown): void {
      if (subscriber.closed) return;
      last = NO_VALUE;
      subscriber.add((current = new Subscription()));
      subscribeWithin(
        current,
        defer(() => observe(step(previous as never, context), attempt)),
        {
          next: (value) => (last = value),
          error: (error) => subscriber.error(error),
          complete: advance,
        },
      );
    }

    function finish(): void {
      if (last === NO_VALUE) subscriber.complete();
      else attempt.resolveWith(last);
    }

    advance();
  });
}
