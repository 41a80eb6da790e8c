import { lastValueFrom, NEVER, of } from 'rxjs';
import { SerialQueue, type Queue } from 'rx-dispatch';
import * as core from 'rx-dispatch/core';
import { dispatchMap, latestMap, runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { expect, it } from 'vitest';
import { deadline, deadlines, type DeadlineOptions } from '../../docs/examples/deadline-option.js';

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

const never = () => NEVER;

it.each<[string, (queue: Queue, options: DeadlineOptions) => Promise<unknown>]>([
  ['run', (queue, options) => queue.run(never, options)],
  ['defer', (queue, options) => lastValueFrom(queue.defer(never, options))],
  ['dispatch', (queue, options) => queue.dispatch(never, options).wait()],
  ['runOn', (queue, options) => lastValueFrom(NEVER.pipe(runOn(queue, options)))],
  ['dispatchMap', (queue, options) => lastValueFrom(of(1).pipe(dispatchMap(queue, never, options)))],
  ['latestMap', (queue, options) => lastValueFrom(of(1).pipe(latestMap(queue, never, () => options)))],
])('gives %s the option, on a queue that has the feature', async (_, submit) => {
  const queue = new core.SerialQueue({ features: [deadlines, core.workItems] });
  await expect(submit(queue, { deadline: 1 })).rejects.toThrow('missed its deadline');
  await expect(async () => submit(queue, { deadline: 'soon' as never })).rejects.toThrow(
    /"deadline" must be .* but is "soon"/,
  );
  await expect(async () => submit(new SerialQueue(), { deadline: 1 })).rejects.toThrow(
    'unknown option "deadline"',
  );
});
