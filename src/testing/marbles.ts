import { TestScheduler, type RunHelpers } from 'rxjs/testing';
import { aFunction, check } from '../common/check.js';
import { LeakWatch } from '../queues/leaks.js';
import { isThenable } from '../tasks/inputs.js';
import { matches } from './equal.js';
import { describeMismatch, type Recorded } from './mismatch.js';

/**
 * Makes a test function, for any runner, that runs `test` in `TestScheduler.run`. A mismatch is shown as aligned
 * marble strings. The test also fails if, when virtual time has run out, it still holds a slot, a permit or a
 * suspension; those are then taken back, so that the next test starts clean. Expected values and errors may be,
 * or hold, the runner's asymmetric matchers, such as `expect.objectContaining`.
 *
 * @example
 * it('waits for the first source', marbles(({ cold, expectObservable }) => {
 *   const queue = new SerialQueue();
 *   expectObservable(merge(cold('--a|').pipe(runOn(queue)), cold('-b|').pipe(runOn(queue)))).toBe('--a-b|');
 * }));
 */
export function marbles(test: (helpers: RunHelpers) => void): () => void {
  check('marbles', 'test', test, aFunction);
  return () => {
    const scheduler = new TestScheduler((actual: Recorded[], expected: Recorded[]) => {
      if (!matches(actual, expected)) throw new Error(describeMismatch(actual, expected));
    });
    const watch = new LeakWatch();
    let leaks: string[] = [];
    // Clearing up is inside `run`: outside it, RxJS would hand the ids of virtual timers to the real `clearInterval`.
    scheduler.run((helpers) => {
      try {
        const result: unknown = test(helpers);
        if (isThenable(result))
          throw new TypeError('marbles: "test" must be synchronous, but returned a promise.');
        helpers.flush();
        leaks = watch.leaks();
      } finally {
        watch.stop();
        watch.takeBack((task) => {
          if (task.isObservable || task.kind !== 'promise') task.cancel(undefined, true);
        });
      }
    });
    if (leaks.length > 0) throw new Error(['The test leaked:', ...leaks].join('\n  '));
  };
}
