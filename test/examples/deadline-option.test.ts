import { SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { expect, it } from 'vitest';
import { deadline } from '../../docs/examples/deadline-option.js';

it(
  'fails a task that runs or waits at its deadline, and none that is in time',
  marbles(({ cold, expectSubscriptions, flush }) => {
    const queue = new SerialQueue();
    queue.core.use(deadline(5));
    const sources = [cold('-a|'), cold('-----b|'), cold('c|')];
    const ends: string[] = [];
    const note = (end: string) => ends.push(`${end}@${queue.now()}`);
    for (const source of sources)
      source.pipe(runOn(queue)).subscribe({ complete: () => note('done'), error: ({ name }) => note(name) });

    expectSubscriptions(sources[1]!.subscriptions).toBe('--^--!');
    flush();
    expect(ends).toEqual(['done@2', 'TimeoutError@5', 'TimeoutError@5']);
  }),
);

it('refuses a task whose deadline has passed', async () => {
  const queue = new SerialQueue();
  queue.core.use(deadline(new Date(0)));
  await expect(queue.run(() => 'ran')).rejects.toThrow('missed its deadline');
});
