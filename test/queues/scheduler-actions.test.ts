import { Observable, of, timer } from 'rxjs';
import { currentQueue, SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { expect, it } from 'vitest';

it('is outside the task downstream of an operator, and inside it in a scheduler action', async () => {
  const queue = new SerialQueue();
  const where = (source: Observable<unknown>) =>
    new Promise((resolve) => source.subscribe(() => resolve(currentQueue())));
  expect(await where(of(1).pipe(runOn(queue)))).toBeUndefined();
  expect(await where(timer(0, queue))).toBe(queue);
});

it(
  'takes waiting actions along to a new target, in their order',
  marbles(({ cold, flush }) => {
    const [stopped, busy] = [new SerialQueue({ suspended: true }), new SerialQueue()];
    const queue = new SerialQueue({ target: stopped });
    const ran: string[] = [];
    cold('---|').pipe(runOn(busy)).subscribe();
    for (const name of ['a', 'b']) queue.schedule(() => ran.push(`${name}@${queue.now()}`));
    queue.schedule(() => ran.push(`delayed@${queue.now()}`), 2);
    timer(1).subscribe(() => {
      expect([stopped.waiting, busy.waiting]).toEqual([2, 0]);
      queue.setTarget(busy);
      expect([stopped.waiting, busy.waiting]).toEqual([0, 2]);
      stopped.resume();
    });

    flush();
    expect(ran).toEqual(['a@3', 'b@3', 'delayed@3']);
  }),
);

it(
  'runs a reentrant task that an action submits in the slot of that action, ahead of those that wait',
  marbles(({ cold, flush }) => {
    const queue = new SerialQueue();
    const ran: string[] = [];
    const note = (name: string) => ran.push(`${name}@${queue.now()}`);
    queue.schedule(() => queue.defer(() => (note('nested'), cold('--|')), { reentrant: true }).subscribe());
    queue.schedule(() => note('next'));

    flush();
    expect(ran).toEqual(['nested@0', 'next@2']);
  }),
);

it('tells a listener of the actions that were waiting, or running, when it came', async () => {
  const queue = new SerialQueue();
  const heard: string[] = [];
  const ids: number[] = [];
  queue.schedule(() =>
    queue.events$.subscribe(({ type, task }) => {
      if (task && !ids.includes(task.id)) ids.push(task.id);
      if (task) heard.push(`${ids.indexOf(task.id)} ${type}`);
    }),
  );
  queue.schedule(() => {});
  await queue.whenIdle();
  expect(heard).toEqual(['0 released', '0 succeeded', '1 started', '1 released', '1 succeeded']);
});
