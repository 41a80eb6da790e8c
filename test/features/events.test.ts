import { timer } from 'rxjs';
import { ConcurrentQueue, SerialQueue, type DispatchQueue } from 'rx-dispatch';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { collectUnhandled, expectClean, sleep, thrower } from '../support/helpers.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => vi.useRealTimers());
const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms);
const failOnce = ({ attempt }: { attempt: number }) => (attempt === 1 ? thrower('no')() : timer(5));

function eventsOf(queue: DispatchQueue) {
  const events: string[] = [];
  const subscription = queue.events$.subscribe(({ type, time, task, queue }) =>
    events.push(`${task?.label ?? queue.label} ${type}@${time}`),
  );
  return { events, subscription };
}

describe('events$', () => {
  it("tells a task's life, a recovery included, to the targets above too", async () => {
    const target = new ConcurrentQueue();
    const queue = new SerialQueue({ label: 'q', target });
    const { events } = eventsOf(target);
    queue.dispatch(failOnce, { label: 'A', delay: 1, retry: { recover: () => timer(10) } });
    await pass(100);
    expect(events.join(', ')).toBe(
      'A submitted@0, A ready@1, A started@1, A retrying@1, q held@1, A released@1, q recovering@1, q recovered@11, ' +
        'A started@11, A released@16, q lifted@16, A succeeded@16',
    );
  });

  it('tells the answer before the release when a promise lingers', async () => {
    const queue = new SerialQueue({ label: 'q' });
    const { events } = eventsOf(queue);
    queue.run(() => sleep(9), { label: 'A', timeout: 4 }).catch(() => {});
    await pass(10);
    expect(events.slice(3)).toEqual(['A failed@4', 'A released@9']);
  });

  it("tells the queue's own transitions, until it is unsubscribed from", async () => {
    const target = new ConcurrentQueue();
    const queue = new SerialQueue({ label: 'q', target });
    const [own, above] = [eventsOf(queue), eventsOf(target)];
    queue.suspend();
    queue.suspend();
    queue.resume();
    queue.resume();
    queue.setTarget();
    await queue.close();
    own.subscription.unsubscribe();
    queue.suspend();
    expect(own.events).toEqual(['q suspended@0', 'q resumed@0', 'q retargeted@0', 'q closed@0']);
    expect(above.events).toEqual(own.events.slice(0, 3));
  });

  it('survives listeners that throw or call back, and gives all of them one order', async () => {
    const unhandled = collectUnhandled();
    const queue = new SerialQueue();
    const bad = queue.events$.subscribe(
      ({ type }) => type === 'started' && (queue.cancelAll(), thrower('listener')()),
    );
    const { events } = eventsOf(queue);
    queue.dispatch(thrower('ran'), { label: 'A' });
    await pass(1);
    bad.unsubscribe();
    expect(events).toEqual(['A submitted@0', 'A ready@0', 'A started@0', 'A released@0', 'A cancelled@0']);
    expect(unhandled).toEqual(['listener']);
    await expectClean(queue);
  });
});

it('state$ gives the counts now and at each change', async () => {
  const queue = new SerialQueue({ suspended: true });
  const states: string[] = [];
  queue.state$.subscribe(({ running, waiting, suspended }) =>
    states.push(`${running} ${waiting} ${suspended}`),
  );
  queue.dispatch(() => timer(5));
  queue.resume();
  await pass(5);
  expect(states).toEqual(['0 0 true', '0 1 true', '0 1 false', '1 0 false', '0 0 false']);
});

it('state$ goes on for each subscriber while others come and go', async () => {
  const queue = new SerialQueue({ suspended: true });
  const follow = () => {
    const waiting: number[] = [];
    return { waiting, subscription: queue.state$.subscribe((state) => waiting.push(state.waiting)) };
  };
  const [first, second] = [follow(), follow()];
  queue.dispatch(() => {});
  first.subscription.unsubscribe();
  queue.dispatch(() => {});
  second.subscription.unsubscribe();
  queue.dispatch(() => {});
  const third = follow();
  queue.dispatch(() => {});
  expect([first, second, third].map(({ waiting }) => waiting.join())).toEqual(['0,1', '0,1,2', '3,4']);
});
