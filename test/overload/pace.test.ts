import { describe, expect, it, vi } from 'vitest';
import {
  Breaker,
  ConcurrentQueue,
  Pace,
  Quota,
  SerialQueue,
  type DispatchQueue,
  type PaceOptions,
  type TaskContext,
} from 'rx-dispatch';
import * as core from 'rx-dispatch/core';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep, thrower } from '../support/helpers.js';

const warnings = useFakeTime();

type Work = (context: TaskContext) => Promise<string>;

const succeed = () => sleep(100).then(() => 'ok');
const fail = () => sleep(100).then(thrower('refused'));
const times = <T>(count: number, make: () => T) => Array.from({ length: count }, make);

function paced(concurrency: number, options?: PaceOptions) {
  const pace = new Pace(options);
  return { pace, queue: new ConcurrentQueue({ label: 'db', concurrency, pace }) };
}

/** A pace that two waves of failures have brought below one task at a time. */
async function slowed() {
  const { pace, queue } = paced(8);
  for (const count of [8, 1]) await after(100, ...times(count, () => queue.run(fail)));
  return { pace, queue };
}

it('begins at the concurrency, never passes it, and comes back to it', async () => {
  expect([new Pace().limit, paced(8).pace.limit]).toEqual([Infinity, 8]);
  const { pace, queue } = await slowed();
  expect(pace.limit).toBeCloseTo(0.7, 1);
  await after(60_000, ...times(200, () => queue.run(succeed)));
  queue.concurrency = 4;
  expect([pace.limit, vi.getTimerCount()]).toEqual([4, 0]);
});

it('leaves gaps on a serial queue too, even if tasks fail in no time, and shows them in its limit', async () => {
  const pace = new Pace();
  const queue = new SerialQueue({ pace });
  const states = await after(10_000, ...times(100, () => queue.run(thrower('refused'))));
  expect([states[0], states.at(-1)]).toEqual(['refused', 'pending']);
  expect(pace.limit).toBeLessThan(0.01);
});

it('covers the queues below its own, on a core queue with no features', async () => {
  const pace = new core.Pace();
  const child = new core.ConcurrentQueue({ target: new core.ConcurrentQueue({ concurrency: 8, pace }) });
  await after(100, ...times(8, () => child.run(fail)));
  await after(0, ...times(8, () => child.run(succeed)));
  expect([Math.round(pace.limit), child.running]).toEqual([1, 1]);
});

it('finds the load at which a database that refuses nothing turns slow', async () => {
  const { queue } = paced(64, { slowerThan: 200 });
  const durations: number[] = [];
  const query = () => sleep(durations[durations.push(50 * Math.max(1, queue.running / 5)) - 1]!);
  const began = Date.now();
  const done = Promise.all(times(2000, () => queue.run(query))).then(() => Date.now() - began);
  const [took] = await after(60_000, done);
  expect(took).toBeLessThan(1.2 * 2000 * 10);
  expect(durations.filter((ms) => ms > 200).length).toBeLessThan(0.2 * 2000);
});

it.each([1, 3, 10, 30])(
  'answers a task that always fails within 20 attempts, or its own %i retries',
  async (count) => {
    const { queue } = paced(8);
    const bad = vi.fn(fail);
    const others = setInterval(() => void queue.run(succeed), 10_000);
    await after(100, queue.run(succeed));
    const [answer] = await after(3_600_000, queue.run(bad, { retry: { count, delay: 0 } }));
    clearInterval(others);
    expect([answer, bad.mock.calls.length]).toEqual(['refused', Math.max(20, count + 1)]);
  },
);

it('is not slowed for good by a few tasks that always fail', async () => {
  const { queue } = paced(8);
  const runs = times(1000, () => 0).map((_, index) =>
    queue.run(index % 50 ? succeed : fail, { retry: { delay: 0 } }),
  );
  expect((await after(25_000, ...runs)).filter((state) => state === 'ok')).toHaveLength(980);
});

it('takes a cancellation for no failure, and a timeout for one', async () => {
  const [cancelled, timedOut] = [paced(8), paced(8)];
  const hang = () => new Promise(() => {});
  const runs = times(8, () => cancelled.queue.run(hang, { abandon: true }));
  await after(100, ...runs, ...times(8, () => timedOut.queue.run(hang, { abandon: true, timeout: 50 })));
  cancelled.queue.cancelAll();
  expect([cancelled.pace.limit, Math.round(timedOut.pace.limit)]).toEqual([8, 1]);
});

it('keeps the order of a serial queue, and does not wait there for a success that cannot come', async () => {
  const queue = new SerialQueue({ pace: new Pace() });
  const order: string[] = [];
  const work =
    (name: string) =>
    ({ attempt }: TaskContext) => (order.push(name), attempt < 3 ? fail() : succeed());
  const runs = [...'abc'].map((name) => queue.run(work(name), { retry: { delay: 0 } }));
  expect(await after(10_000, ...runs)).toEqual(['ok', 'ok', 'ok']);
  expect(order.join('')).toBe('aaabbbccc');
});

it.each([
  ['at once', (inner: () => Promise<string>) => inner(), 1000],
  ['after an await', (inner: () => Promise<string>) => sleep(1).then(inner), 11_000],
])('does not keep a task from the nested work that it submits %s', async (_, nest, ms) => {
  const { queue } = await slowed();
  expect(
    await after(
      ms,
      queue.run(() => nest(() => queue.run(succeed))),
    ),
  ).toEqual(['ok']);
  expect(warnings).toEqual([]);
});

it.each([undefined, { delay: 0 }])('fails a task with the error that `when` throws', async (retry) => {
  const { queue } = paced(1, { when: thrower('broken') });
  const work = vi.fn(fail);
  expect(await after(1000, queue.run(work, { retry }), queue.run(succeed))).toEqual(['broken', 'ok']);
  expect(work).toHaveBeenCalledTimes(1);
});

it('tells describe() what a task waits for, and for how long', async () => {
  const { queue } = await slowed();
  await after(
    0,
    queue.run(fail, { label: 'a', retry: { delay: 0 } }),
    queue.run(succeed),
    queue.run(succeed),
  );
  expect(queue.describe()).toContain('"a" waits for the pace (0.72 at a time) of "db", which opens in 35 ms');
  await after(135);
  expect(queue.describe()).toMatch(
    /"succeed" waits for the pace \(0.5 at a time\) of "db", which opens in \d+ ms/,
  );
});

describe('a failure that it slows down for', () => {
  const retry = { count: 1, delay: 0 };

  /** The order of the starts, once a task has succeeded. A name in capitals fails at its first attempt. */
  async function orderOn(queue: DispatchQueue, submit: (work: (name: string) => Work) => Promise<unknown>[]) {
    const order: string[] = [];
    const work =
      (name: string): Work =>
      ({ attempt }) => {
        order.push(name);
        return attempt === 1 && name === name.toUpperCase() ? fail() : succeed();
      };
    await after(100, queue.run(succeed));
    expect(new Set(await after(9000, ...submit(work)))).toEqual(new Set(['ok']));
    return order.join('');
  }

  it('sends the task behind those that wait, in other queues too', async () => {
    const { queue } = paced(1);
    const child = new ConcurrentQueue({ target: queue });
    const order = await orderOn(queue, (work) => [
      queue.run(work('A'), { retry }),
      queue.run(work('b')),
      child.run(work('c')),
    ]);
    expect(order).toBe('AbcA');
  });

  it.each(['its own', 'a target'])('does not send it behind a barrier of %s queue', async (where) => {
    const { queue } = paced(1);
    const own = where === 'its own' ? queue : new ConcurrentQueue({ target: queue });
    const order = await orderOn(queue, (work) => [
      own.run(work('A'), { retry }),
      own.run(work('b')),
      queue.barrier.run(work('w')),
      own.run(work('c')),
    ]);
    expect(order).toBe('AbAwc');
  });

  it('makes the task back off from the third on, up to two minutes', async () => {
    vi.spyOn(Math, 'random').mockReturnValue(0);
    const { queue } = paced(8);
    const starts: number[] = [];
    const others = setInterval(() => void queue.run(succeed), 60_000);
    await after(100, queue.run(succeed));
    await after(
      3_600_000,
      queue.run(() => (starts.push(Date.now()), Promise.reject('refused')), { retry }),
    );
    clearInterval(others);
    const waits = starts.slice(1).map((time, index) => time - starts[index]!);
    expect([waits.slice(0, 5), waits.at(-1)]).toEqual([[0, 0, 50, 100, 200], 120_000]);
  });

  it('leaves the retries for another kind of failure', async () => {
    const { queue } = paced(8, { when: (error) => error === 'refused' });
    await after(100, queue.run(succeed));
    const errors = ['refused', 'refused', 'refused', 'other', 'refused'];
    const work = ({ attempt }: TaskContext) =>
      errors[attempt - 1] ? Promise.reject(errors[attempt - 1]) : 'ok';
    expect(await after(9000, queue.run(work, { retry }))).toEqual(['ok']);
  });

  it.each([
    [299_000, 'ok'],
    [301_000, 'refused'],
  ])('uses up no retry within five minutes of a success: after %i ms, %s', async (ms, answer) => {
    const { queue } = paced(8);
    await after(ms, queue.run(succeed));
    const work = ({ attempt }: TaskContext) => (attempt < 4 ? fail() : succeed());
    expect(await after(9000, queue.run(work, { retry }))).toEqual([answer]);
  });

  it('uses up no retry while an earlier call is still under way, however long that takes', async () => {
    const { queue } = paced(8);
    const first = queue.run(() => sleep(400_000).then(() => 'ok'));
    const freeAt = Date.now() + 400_000;
    const second = queue.run(() => (Date.now() < freeAt ? fail() : succeed()), { retry });
    expect(await after(600_000, first, second)).toEqual(['ok', 'ok']);
  });

  it('uses up its retry after all if that earlier call is refused too', async () => {
    const { queue } = paced(8);
    const work = vi.fn(fail);
    await after(
      9000,
      queue.run(() => sleep(150).then(thrower('refused'))),
      queue.run(work, { retry }),
    );
    expect(work).toHaveBeenCalledTimes(2);
  });
});

it.each([
  ['has let a call through', 65_000],
  ['has let nothing through', 4000],
])(
  'pauses for longer and longer while a server that %s refuses all, up to %i ms',
  async (history, longest) => {
    const { queue } = paced(8);
    if (history === 'has let a call through') await after(100, queue.run(succeed));
    const starts: number[] = [];
    await after(330_000, ...times(200, () => queue.run(() => (starts.push(Date.now()), fail()))));
    queue.cancelAll();
    expect(Math.max(...starts.slice(1).map((time, index) => time - starts[index]!))).toBe(longest);
  },
);

it('forgets its limit when its queue has been idle for five minutes, and holds no timer for that', async () => {
  const { pace, queue } = await slowed();
  await after(299_000);
  expect([pace.limit < 1, vi.getTimerCount()]).toEqual([true, 0]);
  await after(1000);
  expect(pace.limit).toBe(8);
  expect(await after(100, ...times(8, () => queue.run(succeed)))).toEqual(Array(8).fill('ok'));
});

describe('bad input', () => {
  it.each<[unknown, string]>([
    [{ when: true }, 'Pace: "when" must be a function, but is true.'],
    [{ slowerThan: 0 }, 'Pace: "slowerThan" must be a finite number above 0, but is 0.'],
    [{ limit: 5 }, 'Pace: unknown option "limit". Use one of when, slowerThan.'],
    [5, 'Pace: "options" must be an object, but is 5.'],
  ])('to Pace: %j', (options, message) => expect(() => new Pace(options as never)).toThrow(message));

  it.each([true, null, {}, new Breaker()])('to a queue: %j', (pace) =>
    expect(() => new SerialQueue({ label: 'db', pace: pace as never })).toThrow(
      'Queue "db": "pace" must be a Pace, but is',
    ),
  );

  it('a second queue is refused, and takes no other value with it', () => {
    const [{ pace }, breaker, quotas] = [paced(1), new Breaker(), [new Quota({ limit: 1, per: 1 })]];
    expect(() => new SerialQueue({ label: 'two', pace, breaker, quotas })).toThrow(
      'Queue "two": "pace" belongs to "db" already. To share a Pace, target its queue.',
    );
    expect(() => new SerialQueue({ breaker, quotas })).not.toThrow();
  });
});
