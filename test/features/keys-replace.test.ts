// One task makes way for another. No queue or group is empty in between, and a refusal does not cost both.
import { first, firstValueFrom, lastValueFrom, Subject, timer, toArray, type SchedulerAction } from 'rxjs';
import { ConcurrentQueue, DispatchGroup, SerialQueue } from 'rx-dispatch';
import { dispatchFrom, latestMap } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep, thrower } from '../support/helpers.js';

useFakeTime();
const replace = { key: 'k', onDuplicate: 'replace' } as const;

describe('whenIdle and group.wait', () => {
  it.each([50, undefined])('wait for the task that replaces the only one (delay %s)', async (delay) => {
    const [queue, group] = [new SerialQueue(), new DispatchGroup()];
    const ran: string[] = [];
    queue.dispatch(() => ran.push('a'), { ...replace, delay, group });
    const waits = [queue.whenIdle(), group.wait()].map((wait) => wait.then(() => ran.join()));
    queue.dispatch(() => ran.push('b'), { ...replace, delay, group });
    expect(await after(50, ...waits)).toEqual(['b', 'b']);
  });

  it('wait for the value that replaces a waiting one in latestMap', async () => {
    const [queue, group, values] = [new SerialQueue(), new DispatchGroup(), new Subject<number>()];
    const results: number[] = [];
    const options = (value: number) => ({ group, delay: 10, priority: value });
    const project = (value: number) => firstValueFrom(timer(10)).then(() => value);
    values.pipe(latestMap(queue, project, options)).subscribe((value) => results.push(value));
    values.next(1);
    const waits = [queue.whenIdle(), group.wait()].map((wait) => wait.then(() => results.join()));
    values.next(2);
    expect(await after(50, ...waits)).toEqual(['2', '2']);
  });

  it('wait for a scheduler action that is scheduled anew', async () => {
    const queue = new SerialQueue();
    const ran: unknown[] = [];
    queue.suspend();
    const action = queue.schedule((state) => ran.push(state), 0, 'first') as SchedulerAction<string>;
    const idle = queue.whenIdle().then(() => ran.join());
    action.schedule('second');
    expect(await after(0, idle)).toEqual(['pending']);
    queue.resume();
    expect(await after(0, idle)).toEqual(['second']);
  });

  it('wait for all that dispatchFrom has yet to pull', async () => {
    const [queue, group] = [new SerialQueue(), new DispatchGroup()];
    const ran: number[] = [];
    dispatchFrom(queue, [1, 2, 3], (n) => sleep(1).then(() => ran.push(n)), { group }).subscribe();
    const waits = [queue.whenIdle(), group.wait()].map((wait) => wait.then(() => ran.join()));
    expect(await after(10, ...waits)).toEqual(['1,2,3', '1,2,3']);
  });

  it('wait for what dispatchFrom pulls after items that are refused', async () => {
    const [queue, closed, group] = [new SerialQueue(), new SerialQueue(), new DispatchGroup()];
    const ran: number[] = [];
    void closed.close();
    const route = (n: number) => (n === 2 ? closed : n === 3 ? thrower('no queue')() : queue);
    dispatchFrom(route, [1, 2, 3, 4], (n) => [ran.push(n)], { group, catchError: () => [] }).subscribe();
    const waits = [queue.whenIdle(), group.wait()].map((wait) => wait.then(() => ran.join()));
    let ranWhenEmpty = '';
    group.notify(new SerialQueue({ priority: 1 }), () => (ranWhenEmpty = ran.join()));
    expect([await after(0, ...waits), ranWhenEmpty]).toEqual([['1,4', '1,4'], '1,4']);
  });

  it('wait for what dispatchFrom pulls after an item that is dropped', async () => {
    const queue = new SerialQueue({ backlog: { limit: 2, overflow: 'dropOldest' } });
    const [group, ran] = [new DispatchGroup(), [] as number[]];
    queue.dispatch(() => sleep(10));
    await after(1);
    dispatchFrom(queue, [1, 2, 3], (n) => [ran.push(n)], { group, catchError: () => [] }).subscribe();
    const wait = group.wait().then(() => ran.join());
    await after(
      1,
      queue.run(() => {}),
      queue.run(() => {}),
    );
    expect(await after(10, wait)).toEqual(['2,3']);
  });

  it('wait for the notification of a task whose failure cancels the others', async () => {
    const [queue, group] = [new SerialQueue(), new DispatchGroup({ failFast: true })];
    const ran: string[] = [];
    queue.dispatch(thrower('failed'), { group }).notify(queue, () => sleep(1).then(() => ran.push('told')));
    queue.dispatch(() => ran.push('sibling'), { group });
    const idle = queue.whenIdle().then(() => ran.join());
    expect(await after(10, idle)).toEqual(['told']);
  });

  it('wait for a reentrant task that outlasts its abandoned submitter', async () => {
    const queue = new SerialQueue();
    const ran: string[] = [];
    const inner = () => sleep(20).then(() => ran.push('inner'));
    const outer = queue.run(() => queue.run(inner, { reentrant: true }), { timeout: 5, abandon: true });
    const idle = queue.whenIdle().then(() => ran.join());
    expect(await after(20, outer, idle)).toEqual(['TimeoutError', 'inner']);
  });
});

describe('with a full backlog', () => {
  const takes = (name: string) => () => sleep(10).then(() => name);

  it.each(['reject', 'dropOldest'] as const)(
    'a task takes over from one that runs (%s)',
    async (overflow) => {
      const queue = new SerialQueue({ backlog: { limit: 1, overflow } });
      const [old, other] = [queue.run(takes('old'), replace), queue.run(takes('other'))];
      await after(5, old);
      const newer = queue.run(takes('new'), replace);
      expect(await after(30, old, other, newer)).toEqual(['AbortError', 'other', 'new']);
    },
  );

  it('a task takes the place of one that waits', async () => {
    const queue = new SerialQueue({ backlog: { limit: 1 } });
    const [running, old] = [queue.run(takes('first')), queue.run(takes('old'), replace)];
    await after(5, old);
    const newer = queue.run(takes('new'), replace);
    expect(await after(30, running, old, newer)).toEqual(['first', 'AbortError', 'new']);
  });

  it('a task that replaces a delayed one is not refused later by its target', async () => {
    const queue = new SerialQueue({ target: new ConcurrentQueue({ backlog: { limit: 1 } }) });
    const others = [queue.run(takes('first')), queue.run(takes('second'))];
    const old = queue.run(takes('old'), { ...replace, delay: 100 });
    await after(5, old);
    const newer = queue.run(takes('new'), replace);
    expect(await after(30, ...others, old, newer)).toEqual(['first', 'second', 'AbortError', 'new']);
  });

  it('a delayed task has the room of the one that it replaced', async () => {
    const queue = new SerialQueue({ backlog: { limit: 1 } });
    const [running, old] = [queue.run(takes('first')), queue.run(takes('old'), replace)];
    await after(1, old);
    const [newer, other] = [queue.run(takes('new'), { ...replace, delay: 5 }), queue.run(takes('other'))];
    expect(await after(30, running, old, newer, other)).toEqual(['first', 'AbortError', 'new', 'other']);
  });

  it.each(['reject', 'dropOldest'] as const)(
    'a task stays if the one that it replaced was about to start (%s)',
    async (overflow) => {
      const queue = new SerialQueue({ backlog: { limit: 0, overflow } });
      const tasks = [
        queue.run(takes('old'), replace),
        queue.run(takes('other')),
        queue.run(takes('new'), replace),
      ];
      expect(await after(30, ...tasks)).toEqual(['AbortError', 'other', 'new']);
    },
  );

  it('no more than the limit get in over the limit', async () => {
    const queue = new SerialQueue({ backlog: { limit: 2 } });
    queue.suspend();
    const tasks = Array.from({ length: 100 }, (_, key) =>
      [0, 5].map((delay) => queue.run(takes('task'), { ...replace, key, delay })),
    );
    await after(5, ...tasks.flat());
    expect(queue.waiting).toBe(4);
  });

  it('a burst does not get past the limit by replacing itself', async () => {
    const queue = new SerialQueue({ backlog: { limit: 2 } });
    const burst = () => [1, 2, 3, 4, 5].map((key) => queue.run(takes(`${key}`), { ...replace, key }));
    const outcomes = await after(50, ...burst(), ...burst());
    expect(outcomes.slice(5)).toEqual(['1', '2', '3', 'QueueFullError', 'QueueFullError']);
  });

  it("latestMap's newest value takes the place of the one that waits", async () => {
    const [queue, values] = [new SerialQueue({ backlog: { limit: 1 } }), new Subject<string>()];
    const latest = latestMap(
      queue,
      (name: string) => takes(name)(),
      (name) => ({ priority: name.length }),
    );
    const [running, results] = [queue.run(takes('first')), lastValueFrom(values.pipe(latest, toArray()))];
    values.next('old');
    await after(5);
    values.next('newer');
    values.complete();
    expect(await after(30, running, results)).toEqual(['first', ['newer']]);
  });
});

it('keeps the old task if a closed queue refuses the new one', async () => {
  const queue = new ConcurrentQueue();
  const old = queue.run(() => sleep(10).then(() => 'old'), replace);
  await after(5);
  void queue.close();
  expect(
    await after(
      5,
      old,
      queue.run(() => 'new', replace),
    ),
  ).toEqual(['old', 'QueueClosedError']);
});

it("runs latestMap's next value if it comes just as the shared task before it ends", async () => {
  const [queue, group, values] = [new ConcurrentQueue(), new DispatchGroup(), new Subject<string>()];
  const results: string[] = [];
  void queue.run(() => sleep(10).then(() => 'shared'), { key: 'k', group });
  values.pipe(latestMap(queue, (value) => [value], { key: 'k' })).subscribe((value) => results.push(value));
  values.next('first');
  group.progress$.pipe(first(() => results.length > 0)).subscribe(() => values.next('second'));
  expect([await after(10, queue.whenIdle()), results]).toEqual([[undefined], ['shared', 'second']]);
});
