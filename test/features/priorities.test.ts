import { throwError } from 'rxjs';
import { ConcurrentQueue, DispatchGroup, QoS, SerialQueue, WorkItem } from 'rx-dispatch';
import { describe, expect, it, vi } from 'vitest';
import { useFakeTime } from '../support/fake-time.js';

useFakeTime();

function oneSlot() {
  const queue = new ConcurrentQueue({ concurrency: 1 });
  const order: string[] = [];
  const add = (name: string, options = {}) => queue.dispatch(() => order.push(name), options);
  const played = async () => (await vi.runAllTimersAsync(), order);
  return { queue, order, add, played };
}

describe('a task that callers share', () => {
  const visible = { key: 'image', priority: QoS.userInitiated };

  it('falls when the last of them lowers its priority', async () => {
    const { add, played } = oneSlot();
    const [first, second] = [add('image', visible), add('image', visible)];
    add('other');
    first.priority = QoS.background;
    expect(second.priority).toBe(QoS.userInitiated);
    second.priority = QoS.background;
    expect(await played()).toEqual(['other', 'image']);
  });

  it.each([
    ['an item is cancelled', (queue: ConcurrentQueue) => queue.dispatch(() => {}, visible).cancel()],
    [
      'a subscriber leaves',
      (queue: ConcurrentQueue) =>
        queue
          .defer(() => [], visible)
          .subscribe()
          .unsubscribe(),
    ],
  ])('falls when the caller who has raised it goes: %s', async (_, comeAndGo) => {
    const { queue, add, played } = oneSlot();
    add('image', { key: 'image', priority: QoS.background });
    add('other');
    comeAndGo(queue);
    expect(await played()).toEqual(['other', 'image']);
  });
});

it('counts a priority that is set while the item waits to retry', async () => {
  const { queue, order, add, played } = oneSlot();
  const item = queue.dispatch(
    ({ attempt }) => (attempt === 1 ? throwError(() => 'busy') : order.push('retry')),
    {
      retry: { delay: 10 },
    },
  );
  await vi.advanceTimersByTimeAsync(5);
  queue.suspend();
  add('other');
  item.priority = QoS.background;
  await vi.advanceTimersByTimeAsync(10);
  queue.resume();
  expect(await played()).toEqual(['other', 'retry']);
});

describe('an urgent item', () => {
  it.each(['after', 'afterSettled'])('lifts a background item that it is %s', async (option) => {
    const { add, played } = oneSlot();
    const dependency = add('dependency', { priority: QoS.background });
    for (let count = 0; count < 50; count++) add('ordinary');
    add('urgent', { [option]: [dependency], priority: QoS.userInitiated });
    expect((await played()).slice(0, 3)).toEqual(['dependency', 'urgent', 'ordinary']);
  });

  it('lifts it on another queue, and the tasks ahead of it on a serial one', async () => {
    const { queue, order, add, played } = oneSlot();
    const serial = new SerialQueue({ target: queue, priority: QoS.background });
    add('ordinary');
    serial.dispatch(() => order.push('ahead'));
    const dependency = serial.dispatch(() => order.push('dependency'), { group: new DispatchGroup() });
    new SerialQueue().dispatch(() => {}, { after: [dependency], priority: QoS.userInitiated });
    expect(await played()).toEqual(['ahead', 'dependency', 'ordinary']);
  });

  it('lifts a long chain, and lets it fall, on a flat stack', () => {
    const queue = new SerialQueue({ suspended: true });
    const first = new WorkItem(() => {});
    let last: WorkItem = queue.dispatch(first);
    for (let count = 0; count < 10_000; count++) last = queue.dispatch(() => {}, { after: [last] });
    last.priority = 5;
    expect(first.priority).toBe(5);
    last.cancel();
    expect(first.priority).toBe(0);
    queue.cancelAll();
  });
});
