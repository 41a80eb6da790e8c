import { merge, observeOn, of, range, tap } from 'rxjs';
import { ConcurrentQueue, globalQueue, idleQueue, QoS, SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { expect, it } from 'vitest';
import { isAScheduler } from './support/contracts.js';

isAScheduler(() => idleQueue);

it(
  'starts a task after those of every other queue, whatever the priorities',
  marbles(({ expectObservable }) => {
    const idle = of('i').pipe(runOn(idleQueue, { priority: QoS.userInteractive }));
    const other = of('a', 'b').pipe(observeOn(globalQueue(-1000)));
    expectObservable(merge(idle, other)).toBe('(abi|)');
  }),
);

it(
  'gives way between two tasks to what the first has submitted',
  marbles(({ flush }) => {
    const order: unknown[] = [];
    const other = new SerialQueue({ priority: -1000 });
    range(0, 2)
      .pipe(
        observeOn(idleQueue),
        tap((value) => other.schedule(() => order.push(`after ${value}`))),
      )
      .subscribe((value) => order.push(value));
    flush();
    expect(order).toEqual([0, 'after 0', 1, 'after 1']);
  }),
);

it(
  'does not wait for tasks that run or are suspended',
  marbles(({ cold, expectObservable }) => {
    const suspended = new SerialQueue({ suspended: true });
    cold('---x').subscribe(() => suspended.resume());
    expectObservable(of('s').pipe(runOn(suspended))).toBe('---(s|)');
    expectObservable(cold('---|').pipe(runOn(new SerialQueue()))).toBe('---|');
    expectObservable(cold('-i|').pipe(observeOn(idleQueue))).toBe('-i|');
  }),
);

it(
  'is a target, with one task at a time',
  marbles(({ cold, expectObservable }) => {
    const prefetch = new ConcurrentQueue({ target: idleQueue });
    const tasks = ['-a|', '-b|'].map((marble) => cold(marble).pipe(runOn(prefetch)));
    expectObservable(merge(...tasks, of('x').pipe(runOn(new SerialQueue())))).toBe('xa-b|');
  }),
);
