import { EMPTY, of } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { chain } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { mapsEachValue } from './support/contracts.js';
import { pictured } from './support/picture.js';

mapsEachValue((step) => chain(new SerialQueue(), [step]));

it(
  "runs one value's steps in one slot",
  pictured('chain', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const source = show('source', cold('xy|'));
    const second = cold('--2|');
    const [one, two] = [show('step 1', cold('-1|')), show('step 2', second)];

    expectObservable(show('result', source.pipe(chain(new SerialQueue(), [() => one, () => two])))).toBe(
      '-----2----(2|)',
    );
    expectSubscriptions(second.subscriptions).toBe(['--^--!', '-------^--!']);
  }),
);

it(
  'hands each step the last value of the one before',
  marbles(({ cold, expectObservable }) => {
    const result = of('x').pipe(
      chain(new SerialQueue(), [() => cold('ab|'), (last) => ['!', last.toUpperCase()]]),
    );
    expectObservable(result).toBe('--(B|)');
  }),
);

it(
  'ends a chain quietly at a step with no value',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const last = cold('-z|');
    expectObservable(
      of('x', 'y').pipe(chain(new SerialQueue(), [(name) => (name === 'x' ? EMPTY : of(name)), () => last])),
    ).toBe('--(z|)');
    expectSubscriptions(last.subscriptions).toBe('^-!');
  }),
);

it(
  'emits in source order on a concurrent queue',
  marbles(({ cold, expectObservable }) => {
    expectObservable(of('---a|', 'b|').pipe(chain(new ConcurrentQueue(), [(marble) => cold(marble)]))).toBe(
      '----(ab|)',
    );
  }),
);

it(
  'retries from the first step',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const first = cold('a|');
    const result = of('x').pipe(
      chain(new SerialQueue(), [() => first, (_, { attempt }) => cold(attempt === 1 ? '-#' : 'b|')], {
        retry: { delay: 1 },
      }),
    );
    expectObservable(result).toBe('-----(b|)');
    expectSubscriptions(first.subscriptions).toBe(['^!', '---^!']);
  }),
);
