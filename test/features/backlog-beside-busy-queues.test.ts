// What one queue does without end must not stop another, nor keep it from its limits.
import { asyncScheduler, EMPTY, NEVER, retry, throwError } from 'rxjs';
import { ConcurrentQueue, mainQueue, SerialQueue, type Queue } from 'rx-dispatch';
import { dispatchFrom } from 'rx-dispatch/operators';
import { describe, expect, it, onTestFinished } from 'vitest';
import { countedWork } from '../support/counted-work.js';
import { settle } from '../support/helpers.js';

function* endless() {
  for (;;) yield 0;
}

function feed(queue: Queue) {
  const subscription = dispatchFrom(queue, endless(), () => NEVER, { catchError: () => EMPTY }).subscribe();
  onTestFinished(() => subscription.unsubscribe());
}

/** Gives `queue` a task that can start, at every moment until the test ends. */
function keepBusy(queue: Queue, options = {}) {
  let isOver = false;
  const again = () => void (isOver || queue.dispatch(again, options));
  again();
  onTestFinished(() => void (isOver = true));
}

function keepFailing(retry: object) {
  const failure = new SerialQueue().defer(() => throwError(() => 'failed'), {
    retry: { count: Infinity, ...retry },
  });
  const subscription = failure.subscribe();
  onTestFinished(() => subscription.unsubscribe());
}

function full() {
  const queue = new SerialQueue({ backlog: { limit: 0 } });
  const subscription = queue.defer(() => NEVER).subscribe();
  onTestFinished(() => subscription.unsubscribe());
  return queue;
}

describe.each<[string, () => void]>([
  ['dispatchFrom is refused by a full backlog', () => feed(full())],
  [
    'a caller tries again at each refusal',
    () => {
      const subscription = full()
        .defer(() => NEVER)
        .pipe(retry())
        .subscribe();
      onTestFinished(() => subscription.unsubscribe());
    },
  ],
  ['a queue never runs dry', () => keepBusy(new SerialQueue())],
  ['reentrant tasks never run dry', () => keepBusy(new SerialQueue(), { reentrant: true })],
  ['a task fails at once, again and again', () => keepFailing({ delay: 0 })],
  ['a probe fails at once, again and again', () => keepFailing({ delay: 0, suspend: true })],
  ['a recovery is in vain, again and again', () => keepFailing({ recover: () => {} })],
])('while %s', (_, begin) => {
  it.each<[string, () => Queue]>([
    ['mainQueue', () => mainQueue],
    ['a new queue', () => new SerialQueue()],
    ['a queue with a clock of its own', () => new SerialQueue({ clock: asyncScheduler })],
  ])('%s goes on', async (_, queue) => {
    begin();
    await settle();
    expect(await queue().run(() => 'ran')).toBe('ran');
  });

  it('a backlog keeps its limit for a suspended child', async () => {
    begin();
    const parent = new ConcurrentQueue({ backlog: { limit: 5 } });
    const child = new SerialQueue({ target: parent });
    child.suspend();
    const tasks = Array.from({ length: 2000 }, () => child.run(() => {}).catch(({ name }) => name));
    expect([await tasks[5], await tasks.at(-1), parent.waiting]).toEqual([
      'QueueFullError',
      'QueueFullError',
      5,
    ]);
    child.cancelAll();
  });
});

it.each([0, 1])(
  'keeps a backlog for one child while its sibling at priority %i is busy',
  async (priority) => {
    const parent = new ConcurrentQueue({ backlog: { limit: 5 } });
    const child = new SerialQueue({ target: parent });
    keepBusy(new ConcurrentQueue({ target: parent, priority }));
    child.suspend();
    const tasks = Array.from({ length: 2000 }, () => child.run(() => {}).catch(({ name }) => name));
    expect([await tasks[5], child.waiting]).toEqual(['QueueFullError', 5]);
    child.cancelAll();
  },
);

it('drops nothing that could start, though other queues go first', async () => {
  const queue = new ConcurrentQueue({ backlog: { limit: 0 } });
  const urgent = new SerialQueue({ priority: 1 });
  for (let index = 0; index < 1000; index++) urgent.dispatch(() => {});
  expect(await Promise.all(Array.from({ length: 100 }, () => queue.run(() => 1)))).toHaveLength(100);
});

it('starts the tasks of many queues that are all over their backlog at once', async () => {
  const queues = Array.from({ length: 200 }, () => new SerialQueue({ backlog: { limit: 0 } }));
  expect(await Promise.all(queues.map((queue) => queue.run(() => 1)))).toEqual(queues.map(() => 1));
});

it.each([0, 20, 5000])(
  'refuses none of a synchronous burst that comes after %i tasks elsewhere',
  async (count) => {
    const [queue, other] = [
      new ConcurrentQueue({ concurrency: 4, backlog: { limit: 2 } }),
      new SerialQueue(),
    ];
    for (let index = 0; index < count; index++) other.dispatch(() => {});
    expect(await Promise.all(Array.from({ length: 50 }, () => queue.run(() => 1)))).toHaveLength(50);
  },
);

it('keeps the backlog of a queue that a busy tree leaves only a part of each slice', async () => {
  const { work } = await countedWork();
  const busy = new SerialQueue({ priority: 1 });
  const again = () => (work(0.5), void busy.dispatch(again));
  again();
  const queue = new ConcurrentQueue({ concurrency: 4, backlog: { limit: 2 } });
  const tasks = Array.from({ length: 1000 }, () => queue.run(() => work(0.5)).catch(({ name }) => name));
  expect(await tasks.at(-1)).toBe('QueueFullError');
  expect(queue.waiting).toBeLessThanOrEqual(6);
  busy.cancelAll();
});

it("keeps dispatchFrom's buffer, however many tasks run elsewhere", async () => {
  const other = new ConcurrentQueue();
  for (let index = 0; index < 100; index++) other.dispatch(() => NEVER);
  let attempts = 0;
  const fail = () => (attempts++, throwError(() => 'failed'));
  const options = { buffer: 2, retry: { delay: () => NEVER } };
  const subscription = dispatchFrom(new ConcurrentQueue(), endless(), fail, options).subscribe();
  await settle();
  subscription.unsubscribe();
  other.cancelAll();
  expect(attempts).toBe(4);
});
