// This stays on the stock TestScheduler, to show that queues need nothing injected.
import { defer, merge, mergeMap, of, throwError, timer, type Observable } from 'rxjs';
import { TestScheduler, type RunHelpers } from 'rxjs/testing';
import { expect, it } from 'vitest';

export interface Tools extends RunHelpers {
  /** Takes `ms`, then emits its name. Its first `failures` subscriptions fail instead. */
  task(name: string, ms: number, failures?: number): Observable<string>;
}

/** Checks who starts when, as in "A@0 B@30". */
export function timeline(name: string, expected: string, setUp: (tools: Tools) => void) {
  it(name, () => {
    const scheduler = new TestScheduler((actual, wanted) => expect(actual).toEqual(wanted));
    const starts: string[] = [];
    const task = (name: string, ms: number, failures = 0) =>
      defer(() => {
        starts.push(`${name}@${scheduler.now()}`);
        return timer(ms).pipe(mergeMap(() => (failures-- > 0 ? throwError(() => 'error') : of(name))));
      });
    scheduler.run((helpers) => setUp({ ...helpers, task }));
    expect(starts.join(' ')).toBe(expected);
  });
}

export const at = <T>(ms: number, source: Observable<T>) => timer(ms).pipe(mergeMap(() => source));
export const all = (...sources: Observable<unknown>[]) => merge(...sources).subscribe();

export const when = (ms: number, action: () => unknown) => timer(ms).subscribe(action);
