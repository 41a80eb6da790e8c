// What every operator and scheduler owes its users, whatever else it does.
import {
  debounceTime,
  delay,
  interval,
  NEVER,
  observeOn,
  scheduled,
  subscribeOn,
  take,
  timer,
  type MonoTypeOperatorFunction,
  type Observable,
  type OperatorFunction,
  type SchedulerLike,
} from 'rxjs';
import { marbles } from 'rx-dispatch/testing';
import { describe, it } from 'vitest';

/** With nothing to wait for, the operator changes nothing and adds no frames. */
export function mirrorsItsSource(create: () => MonoTypeOperatorFunction<string>) {
  const cases = [
    // name            source     unsubscribe  expected   subscription
    ['values', '       -a-b|', '  -----', '    -a-b|', '  ^---!'],
    ['error', '        -a-#', '   -----', '    -a-#', '   ^--!'],
    ['empty', '        |', '      -----', '    |', '      (^!)'],
    ['never', '        -', '      -----!', '   -----', '  ^----!'],
    ['unsubscription', '-a-b|', ' --!', '      -a', '     ^-!'],
  ] as const;
  for (const [name, marble, unsubscription, expected, subscription] of cases) {
    it(
      `mirrors its source: ${name}`,
      marbles(({ cold, expectObservable, expectSubscriptions }) => {
        const source = cold(marble);
        expectObservable(source.pipe(create()), unsubscription).toBe(expected);
        expectSubscriptions(source.subscriptions).toBe(subscription);
      }),
    );
  }

  it(
    'can be subscribed to twice',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const source = cold('-a|');
      const result = source.pipe(create());
      expectObservable(result).toBe('        -a|');
      expectObservable(result, '----^').toBe('-----a|');
      expectSubscriptions(source.subscriptions).toBe(['^-!', '----^-!']);
    }),
  );
}

/** With values that come one at a time, the operator is `concatMap`. */
export function mapsEachValue(
  create: (project: () => Observable<string>) => OperatorFunction<string, string>,
) {
  const cases = [
    // name                source      inner   unsubscribe expected    source's     inner's subscriptions
    ['values', '           a--b--|', ' -(x|)', '-', '      -x--x-|', ' ^-----!', ['^!', '---^!']],
    ['a late result', '    a|', '      --(x|)', '-', '     --(x|)', '  ^!', ['     ^-!']],
    ["the source's error", 'a-#', '    ---x|', '-', '      --#', '     ^-!', ['    ^-!']],
    ["a task's error", '   a--b|', '   -#', '   -', '      -#', '      ^!', ['     ^!']],
    ['an empty source', '  |', '       -x|', '  -', '      |', '       (^!)', []],
    ['an empty task', '    a--|', '    -|', '   -', '      ---|', '    ^--!', ['   ^!']],
    ['a silent source', '  -', '       -x|', '  ---!', '   ---', '     ^--!', []],
    ['a silent task', '    a|', '      -', '    ---!', '   ---', '     ^!', ['     ^--!']],
    ['unsubscription', '   ab---|', '  ---x|', '-!', '     -', '       ^!', ['     ^!']],
  ] as const;
  for (const [name, outer, marble, unsubscription, expected, outerSubscription, subscriptions] of cases) {
    it(
      `maps each value: ${name}`,
      marbles(({ cold, expectObservable, expectSubscriptions }) => {
        const [source, inner] = [cold(outer), cold(marble)];
        expectObservable(source.pipe(create(() => inner)), unsubscription).toBe(expected);
        expectSubscriptions(source.subscriptions).toBe(outerSubscription);
        expectSubscriptions(inner.subscriptions).toBe([...subscriptions]);
      }),
    );
  }

  it(
    'can be subscribed to twice',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const inner = cold('-(x|)');
      const result = cold('a-|').pipe(create(() => inner));
      expectObservable(result).toBe('        -x|');
      expectObservable(result, '----^').toBe('-----x|');
      expectSubscriptions(inner.subscriptions).toBe(['^!', '----^!']);
    }),
  );
}

/** An idle queue does what `asyncScheduler` would, wherever RxJS takes a scheduler. */
export function isAScheduler(create: () => SchedulerLike) {
  describe('in observeOn', () => mirrorsItsSource(() => observeOn(create())));
  describe('in subscribeOn', () => mirrorsItsSource(() => subscribeOn(create())));

  const cases: [
    string,
    (scheduler: SchedulerLike, source: Observable<string>) => Observable<unknown>,
    string,
  ][] = [
    ['scheduled', (scheduler) => scheduled(['a', 'b'], scheduler), '(ab|)'],
    ['timer', (scheduler) => timer(3, scheduler), '---(0|)'],
    ['timer with a date', (scheduler) => timer(new Date(2), scheduler), '--(0|)'],
    ['timer that never fires', (scheduler) => timer(Infinity, scheduler), '-'],
    ['interval', (scheduler) => interval(2, scheduler).pipe(take(3)), '--0-1-(2|)'],
    ['delay', (scheduler, source) => source.pipe(delay(2, scheduler)), '--ab----c|'],
    ['debounceTime', (scheduler, source) => source.pipe(debounceTime(2, scheduler)), '---b----c|'],
    ['observeOn with a delay', (scheduler, source) => source.pipe(observeOn(scheduler, 1)), '-ab----c--|'],
    ['subscribeOn, never', (scheduler) => NEVER.pipe(subscribeOn(scheduler, 1)), '-'],
  ];
  for (const [name, use, expected] of cases) {
    it(
      `works in ${name}`,
      marbles(({ cold, expectObservable }) => {
        const values = { a: 'a', b: 'b', c: 'c', 0: 0, 1: 1, 2: 2 };
        expectObservable(use(create(), cold('ab----c--|'))).toBe(expected, values);
      }),
    );
  }
}
