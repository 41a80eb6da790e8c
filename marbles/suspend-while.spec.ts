import { BehaviorSubject, config, observeOn, timer } from 'rxjs';
import { SerialQueue, suspendWhile } from 'rx-dispatch';
import { marbles } from 'rx-dispatch/testing';
import { expect, it, onTestFinished } from 'vitest';

const FLAGS = { t: true, f: false };

const cases = [
  // name                                   condition    tasks       starts
  ['suspends while the latest is true', '   -t---f', '   a-b----c', 'a----b-c'],
  ['counts repeated values once', '         fttt-ff', '  --a----b', '-----a-b'],
  ['suspends again', '                      -tf-t-f', '  ---a-b', '  ---a--b'],
  ['resumes when the condition completes', '-t--|', '    --a', '     ----a'],
  ['does nothing before the first value', ' -', '        -a', '      -a'],
] as const;

for (const [name, condition, tasks, starts] of cases) {
  it(
    name,
    marbles(({ cold, expectObservable }) => {
      const queue = new SerialQueue();
      suspendWhile(queue, cold(condition, FLAGS));
      expectObservable(cold(tasks).pipe(observeOn(queue))).toBe(starts);
    }),
  );
}

it(
  'resumes at an unsubscription, and leaves the condition',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const condition = cold('t', FLAGS);
    const subscription = suspendWhile(queue, condition);
    timer(3).subscribe(() => subscription.unsubscribe());

    expectObservable(cold('-a').pipe(observeOn(queue))).toBe('---a');
    expectSubscriptions(condition.subscriptions).toBe('^--!');
  }),
);

it(
  'resumes at an error of the condition, which is reported',
  marbles(({ cold, expectObservable, flush }) => {
    const errors: unknown[] = [];
    config.onUnhandledError = (error) => errors.push(error);
    onTestFinished(() => void (config.onUnhandledError = null));
    const queue = new SerialQueue();
    suspendWhile(queue, cold('t--#', FLAGS));

    expectObservable(cold('-a').pipe(observeOn(queue))).toBe('---a');
    flush();
    expect(errors).toEqual(['error']);
  }),
);

it(
  'waits for the last of several conditions, through a view too',
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue();
    suspendWhile(queue, cold('        t--f', FLAGS));
    suspendWhile(queue.barrier, cold('--t--f', FLAGS));
    expectObservable(cold('-a').pipe(observeOn(queue))).toBe('-----a');
  }),
);

it(
  'follows a condition that a listener changes on hearing of the suspension',
  marbles(() => {
    const queue = new SerialQueue();
    const condition = new BehaviorSubject(false);
    queue.events$.subscribe(({ type }) => type === 'suspended' && condition.next(false));
    suspendWhile(queue, condition);
    condition.next(true);
    expect(queue.isSuspended).toBe(false);
  }),
);
