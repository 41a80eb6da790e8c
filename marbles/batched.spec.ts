// The callers get promises, which settle after virtual time has run out. So the loads are checked as marbles, and the
// answers afterwards.
import { map } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { batched } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { expect, it } from 'vitest';
import { pictured } from './support/picture.js';

const upperCase = (keys: string[]) => map((_: unknown) => keys.map((key) => key.toUpperCase()));

it('loads the keys that came while the queue was busy together, and equal keys once', async () => {
  const answers: Promise<string>[] = [];
  await pictured('batched', ({ cold, show, expectSubscriptions }) => {
    const calls = show('calls', cold<string>('a-bc-b|'));
    const loads = { a: cold('------1|'), bc: cold('------2|') };
    const shown = { a: show('load of a', loads.a), bc: show('load of b, c', loads.bc) };
    const load = batched(new SerialQueue(), (keys: string[]) =>
      shown[keys.join('') as 'a'].pipe(upperCase(keys)),
    );
    calls.subscribe((key) => answers.push(load(key)));

    expectSubscriptions(loads.a.subscriptions).toBe(' ^------!');
    expectSubscriptions(loads.bc.subscriptions).toBe('-------^------!');
  })();
  expect(await Promise.all(answers)).toEqual(['A', 'B', 'C', 'B']);
});

it.each([
  ['goes on while a caller is left', '-a', '^-----!', ['rejected', 'fulfilled']],
  ['stops when all callers have left', '-a-b', '^--!', ['rejected', 'rejected']],
])('%s', async (_, aborts, subscription, statuses) => {
  let answers!: Promise<PromiseSettledResult<string>[]>;
  marbles(({ cold, expectSubscriptions }) => {
    const work = cold('-----x|');
    const load = batched(new SerialQueue(), (keys: string[]) => work.pipe(upperCase(keys)));
    const callers = { a: new AbortController(), b: new AbortController() };
    answers = Promise.allSettled(Object.entries(callers).map(([key, { signal }]) => load(key, { signal })));
    cold(aborts, callers).subscribe((caller) => caller.abort());
    expectSubscriptions(work.subscriptions).toBe(subscription);
  })();
  expect((await answers).map(({ status }) => status)).toEqual(statuses);
});
