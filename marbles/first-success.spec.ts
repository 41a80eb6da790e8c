import { EMPTY, NEVER, Observable, of, range, take, tap, throwError } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { firstSuccess, runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { expect, it } from 'vitest';
import { pictured } from './support/picture.js';

const failure = (errors: unknown[], of: number) =>
  new AggregateError(errors, `firstSuccess: no source has emitted, and ${errors.length} of ${of} failed.`);

it(
  'begins the next source after the stagger, or at once when all have failed',
  pictured('first-success', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const first = cold(' -#     ');
    const second = cold(' -----a|');
    const third = cold('    -b-c|');
    const fourth = cold('d|');
    const sources = [show('first', first), show('second', second), show('third', third), fourth];

    expectObservable(show('result', firstSuccess(sources, { stagger: 2 }))).toBe('----b-c|');
    expectSubscriptions(second.subscriptions).toBe('                              -^--!');
    expectSubscriptions(third.subscriptions).toBe('                               ---^---!');
    expectSubscriptions(fourth.subscriptions).toBe([]);
  }),
);

it(
  'asks all at once by default, and takes no failure or empty end for an answer',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const slow = cold('-----a|');
    const result = firstSuccess([slow, cold('-#'), cold('--|'), cold('---b|')]);

    expectObservable(result).toBe('               ---b|');
    expectSubscriptions(slow.subscriptions).toBe('^--!');
  }),
);

it(
  'falls back only after a failure with a stagger of Infinity',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const second = cold('-b|');

    expectObservable(firstSuccess([cold('1s #'), second], { stagger: Infinity })).toBe('1s -b|');
    expectSubscriptions(second.subscriptions).toBe('                                    1s ^-!');
  }),
);

it(
  'keeps to the stagger while one source is still under way',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const third = cold('c|');

    expectObservable(firstSuccess([NEVER, cold('-#'), third], { stagger: 3 })).toBe('------c|');
    expectSubscriptions(third.subscriptions).toBe('                                  ------^!');
  }),
);

it(
  'mirrors an error of the winner, and goes back to no other source',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const second = cold('b|');

    expectObservable(firstSuccess([cold('-a-#'), second], { stagger: 2 })).toBe('-a-#');
    expectSubscriptions(second.subscriptions).toBe([]);
  }),
);

it(
  'fails with the errors in the order of the sources, and completes if none has failed',
  marbles(({ cold, expectObservable }) => {
    const errors: unknown[] = [];
    const failing = firstSuccess([cold('---#', {}, 'a'), cold('-|'), cold('-#', {}, 'c')]);

    expectObservable(failing.pipe(tap({ error: (error) => errors.push(...error.errors) }))).toBe(
      '---#',
      {},
      failure(['a', 'c'], 3),
    );
    expectObservable(firstSuccess([cold('--|'), EMPTY])).toBe('--|');
    expectObservable(firstSuccess([])).toBe('|');
    cold('----x').subscribe(() => expect(errors).toEqual(['a', 'c']));
  }),
);

it(
  'stops its sources and its timer when it is unsubscribed from',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const [first, second] = [cold('-'), cold('b|')];

    expectObservable(firstSuccess([first, second], { stagger: 3 }), '--!').toBe('-');
    expectSubscriptions(first.subscriptions).toBe('                  ^-!');
    expectSubscriptions(second.subscriptions).toBe([]);
  }),
);

it(
  'cancels the task of a hedge that still waits for its slot',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const call = cold('---a|');
    const queued = call.pipe(runOn(new SerialQueue()));

    expectObservable(firstSuccess([queued, queued], { stagger: 1 })).toBe('---a|');
    expectSubscriptions(call.subscriptions).toBe('                         ^---!');
  }),
);

it('takes any number of sources that fail at once, and stops at one that answers at once', () => {
  const seen: unknown[] = [];
  const unwanted = new Observable(() => void seen.push('subscribed'));
  const failing = Array(50_000).fill(throwError(() => 'down'));
  firstSuccess([...failing, range(1, Infinity), unwanted], { stagger: Infinity })
    .pipe(take(2))
    .subscribe((value) => seen.push(value));
  firstSuccess([of('a'), unwanted]).subscribe((value) => seen.push(value));
  expect(seen).toEqual([1, 2, 'a']);
});

it.each<[unknown[], string]>([
  [[of(1)], 'firstSuccess: "sources" must be an array, but is an object.'],
  [
    [[of(1), () => of(2)]],
    '"sources[1]" must be an Observable, a promise or an iterable, but is a function.',
  ],
  [
    [['https://a.test']],
    '"sources[0]" must be an Observable, a promise or an iterable, but is "https://a.test".',
  ],
  [[[], { stagger: -1 }], '"stagger" must be a number of milliseconds from 0 up, but is -1.'],
  [[[], { delay: 1 }], 'unknown option "delay"'],
])('refuses bad input at once: %#', (args, message) =>
  expect(() => (firstSuccess as (...args: unknown[]) => unknown)(...args)).toThrow(message),
);
