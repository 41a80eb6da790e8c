import { firstValueFrom, NEVER, observeOn, range, startWith } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import {
  backoff,
  Breaker,
  BreakerOpenError,
  ConcurrentQueue,
  DispatchError,
  Pace,
  SerialQueue,
} from 'rx-dispatch';
import type { BreakerOptions } from 'rx-dispatch';
import * as core from 'rx-dispatch/core';
import { runOn } from 'rx-dispatch/operators';
import { after, useFakeTime } from '../support/fake-time.js';
import { collectUnhandled, errorOf, sleep, thrower } from '../support/helpers.js';

const warnings = useFakeTime();
const retry = { count: 1, delay: 0 };
const patient = { patience: 600_000 };

/** A queue for a service that is down. A call takes 10 ms, and `log` has each as `name@time`. */
function setUp(options?: BreakerOptions, concurrency = 4) {
  const breaker = new Breaker(options);
  const queue = new ConcurrentQueue({ label: 'db', concurrency, breaker });
  const began = Date.now();
  const service = { isUp: false, log: [] as string[] };
  const call = (name: string) => async () => {
    service.log.push(`${name}@${Date.now() - began}`);
    await sleep(10);
    return service.isUp && name !== 'bad' ? name : Promise.reject('down');
  };
  return { breaker, queue, service, call };
}

async function opened(options?: BreakerOptions) {
  const parts = setUp({ after: 1, ...options });
  await after(10, parts.queue.run(parts.call('first')));
  parts.service.log.length = 0;
  return parts;
}

it('opens after five waves, and fails the backlog with the last failure as the cause', async () => {
  const { breaker, queue, service, call } = setUp();
  const errors = await after(
    60,
    ...Array.from({ length: 100 }, () => errorOf(queue.run(call('a'), { label: 'a' }))),
  );
  expect([breaker.state, queue.isSuspended, service.log.length]).toEqual(['open', true, 20]);
  expect(errors.filter((error) => error === 'down')).toHaveLength(20);
  expect(errors.at(-1)).toBeInstanceOf(BreakerOpenError);
  expect(errors.at(-1)).toBeInstanceOf(DispatchError);
  expect(errors.at(-1)).toMatchObject({
    ...{ cause: 'down', queue: 'db', task: 'a' },
    message: 'Queue "db": task "a" was refused, because the breaker of "db" is open.',
  });
});

it('probes after 1 s, doubling up to 30 s, and tells its state', async () => {
  const { breaker, queue, service, call } = await opened(patient);
  const answer = queue.run(call('a'), { retry });
  await after(1005);
  expect(breaker.state).toBe('probing');
  await after(80_000);
  expect(breaker.state).toBe('open');
  service.isUp = true;
  expect(await after(30_000, answer)).toEqual(['a']);
  expect(service.log.join(' ')).toBe('a@1010 a@3020 a@7030 a@15040 a@31050 a@61060 a@91070');
  expect([breaker.state, queue.isSuspended, warnings]).toEqual(['closed', false, []]);
});

it('takes a function for its delay, and goes on if that fails', async () => {
  const errors = collectUnhandled();
  const delay = vi
    .fn(backoff({ base: 100 }))
    .mockReturnValueOnce(100)
    .mockReturnValueOnce(NaN);
  const { queue, service, call } = await opened({ ...patient, delay });
  await after(3000, queue.run(call('a'), { retry }));
  expect(service.log).toEqual(['a@110', 'a@2120', 'a@2530']);
  expect(delay).toHaveBeenNthCalledWith(3, 'down', 3);
  expect(errors.join()).toContain('Breaker: "delay()" must be');
});

it('holds no timer while no task waits, and is held again for the next task', async () => {
  const { queue, service, call } = await opened(patient);
  expect([vi.getTimerCount(), queue.core.load]).toEqual([0, 0]);
  await after(500, queue.run(call('a')));
  queue.cancelAll();
  expect([vi.getTimerCount(), queue.core.load, service.log]).toEqual([0, 0, []]);
  await after(500, queue.run(call('b')));
  expect(service.log).toEqual(['b@1010']);
});

it('counts only the errors that `when` accepts, and no cancellation', async () => {
  const { breaker, queue } = setUp({ after: 1, when: (error) => error === 'down' });
  await after(
    10,
    queue.run(thrower('typo')),
    queue.run(() => sleep(99)),
  );
  queue.cancelAll();
  expect(breaker.state).toBe('closed');
});

it('lets the next task probe at once if a probe shows nothing', async () => {
  const { queue, service, call } = await opened({ ...patient, when: (error) => error === 'down' });
  await after(1000, queue.run(thrower('typo')), queue.run(call('a')), queue.run(call('b')));
  expect(service.log).toEqual(['a@1010']);
});

it('is closed by a probe whose subscriber leaves at its first value', async () => {
  const { breaker, queue } = await opened(patient);
  await after(1000, firstValueFrom(NEVER.pipe(startWith('a'), runOn(queue))));
  expect(breaker.state).toBe('closed');
});

it('is closed by the success of a task that began before it opened', async () => {
  const { breaker, queue, call } = setUp({ after: 1 });
  await after(
    50,
    queue.run(() => sleep(100)),
    queue.run(call('a')),
  );
  expect(breaker.state).toBe('open');
  await after(50);
  expect(breaker.state).toBe('closed');
});

describe('with a patience', () => {
  it('repeats no task that has no retry', async () => {
    const { queue, service, call } = await opened(patient);
    expect(await after(9000, queue.run(call('a')), queue.run(call('b'), { retry: { count: 0 } }))).toEqual([
      'down',
      'down',
    ]);
    expect(service.log).toEqual(['a@1010', 'b@3020']);
  });

  it('uses up no retry in an outage, not even before it has opened', async () => {
    const { queue, service, call } = setUp(patient);
    let failsOnceMore = true;
    const work = () =>
      service.isUp && failsOnceMore ? ((failsOnceMore = false), call('bad')()) : call('a')();
    const answer = queue.run(work, { retry });
    await after(5000);
    service.isUp = true;
    expect(await after(9000, answer, queue.run(call('b')))).toEqual(['a', 'b']);
  });

  it('leaves the retries of a task as they are while others succeed', async () => {
    const { queue, service, call } = setUp(patient);
    service.isUp = true;
    const answer = queue.run(call('bad'), { retry: { count: 2, delay: 30 } });
    expect((await after(1000, answer, ...Array.from({ length: 100 }, () => queue.run(call('a')))))[0]).toBe(
      'down',
    );
    expect(service.log.filter((entry) => entry.startsWith('bad'))).toHaveLength(3);
  });

  it.each([1, 5])('answers a task that opens it again and again, after %i failures', async (failures) => {
    const { queue, service, call } = setUp({ ...patient, after: failures });
    service.isUp = true;
    const timer = setInterval(() => void queue.run(call('a')), 5000);
    expect(await after(30_000, queue.run(call('bad'), { retry }))).toEqual(['down']);
    clearInterval(timer);
  });

  it('answers a task that opens it again and again under a pace too', async () => {
    const queue = new ConcurrentQueue({ pace: new Pace(), breaker: new Breaker({ ...patient, after: 1 }) });
    const answer = queue.run(() => sleep(10).then(thrower('down')), { retry });
    // Each outage is one failure long.
    queue.events$.subscribe(({ type }) => type === 'breakerOpened' && void queue.run(() => 'ok'));
    expect(await after(600_000, answer)).toEqual(['down']);
  });

  it('fails a task whose promise never settles, though it has taken the task out of its hold', async () => {
    const { queue } = setUp({ ...patient, after: 1 });
    const options = { timeout: 100, retry: { suspend: true, delay: () => NEVER } };
    expect(
      await after(
        1100,
        queue.run(() => new Promise(() => {}), options),
      ),
    ).toEqual(['TimeoutError']);
  });

  it.each([
    ['plain', retry],
    ['suspending', { ...retry, suspend: true }],
    ['recovering', { ...retry, recover: () => sleep(5) }],
  ])('lets tasks with %s retries take turns, in the queues below too', async (_, retry) => {
    const { queue, service, call } = await opened({ ...patient, delay: 100 });
    const child = new ConcurrentQueue({ target: queue });
    await after(690, ...[...'abc'].map((name) => child.run(call(name), { retry })));
    expect(service.log.map((entry) => entry[0]).join('')).toBe('abcabc');
    expect(warnings).toEqual([]);
  });

  it('lets no task probe across a barrier', async () => {
    const { queue, service, call } = await opened({ ...patient, delay: 100 });
    await after(350, queue.run(call('a'), { retry }), queue.barrier.run(call('w')), queue.run(call('b')));
    expect(service.log).toEqual(['a@110', 'a@220', 'a@330']);
  });

  it('lets a failed task go that a recover has joined by its key', async () => {
    const { queue, service, call } = setUp({ ...patient, after: 1, delay: 9000 });
    const logIn = () => queue.run(call('log in'), { key: 'session', retry });
    await after(
      10,
      logIn(),
      queue.run(call('a'), { retry: { recover: logIn } }),
      queue.run(call('b'), { delay: 20 }),
    );
    expect(service.log.at(-1)).toBe('log in@10');
  });

  it('does not let a reentrant task hammer the service', async () => {
    const { queue, service, call } = setUp({ ...patient, after: 1 }, 1);
    const answer = queue.run(() => queue.run(call('a'), { reentrant: true, retry }));
    await after(3500);
    service.isUp = true;
    expect(await after(9000, answer)).toEqual(['a']);
    expect(service.log).toEqual(['a@0', 'a@1010', 'a@3020', 'a@7030']);
  });

  it('keeps the order of actions that pass it, when it closes among them', async () => {
    const { queue } = setUp({ ...patient, after: 1 });
    const seen: number[] = [];
    await after(
      0,
      queue.run(() => sleep(5)),
      queue.run(thrower('down')),
    );
    queue.suspend();
    range(0, 300)
      .pipe(observeOn(queue))
      .subscribe((value) => seen.push(value));
    await after(5);
    range(300, 300)
      .pipe(observeOn(queue))
      .subscribe((value) => seen.push(value));
    queue.resume();
    await after(100);
    expect(seen).toEqual([...Array(600).keys()]);
  });
});

describe('with its patience over', () => {
  it('fails the tasks that wait for a delay, a retry or a dependency', async () => {
    const { queue, call } = setUp({ after: 2 });
    const item = queue.dispatch(call('item'), { delay: 9000 });
    const waiting = [
      item.wait(),
      queue.dispatch(call('next'), { afterSettled: [item] }).wait(),
      queue.run(call('a'), { retry: {} }),
    ];
    await after(10, ...waiting);
    expect(await after(10, ...waiting, queue.run(call('b'), { retry: {} }))).toEqual([
      ...Array(3).fill('BreakerOpenError'),
      'down',
    ]);
    expect([vi.getTimerCount(), queue.waiting]).toEqual([0, 0]);
  });

  it('fails the tasks of a queue that is moved below it', async () => {
    const { queue, call } = await opened();
    const child = new SerialQueue({ suspended: true });
    const answer = child.run(call('a'));
    child.setTarget(queue);
    expect(await after(0, answer)).toEqual(['BreakerOpenError']);
  });

  it('is not kept open by a next probe that cannot start', async () => {
    const { breaker, queue, service, call } = await opened();
    await after(1000);
    service.isUp = true;
    const stuck = new SerialQueue({ target: queue, suspended: true }).run(call('stuck'));
    expect(await after(1000, stuck, queue.run(call('a')))).toEqual(['pending', 'BreakerOpenError']);
    expect(await after(10, stuck, queue.run(call('b')))).toEqual(['BreakerOpenError', 'b']);
    expect(breaker.state).toBe('closed');
  });

  it("lets the probe's nested work pass, by way of another queue too", async () => {
    const { queue, service, call } = await opened();
    await after(1000);
    service.isUp = true;
    expect(
      await after(
        10,
        queue.run(() => new SerialQueue().run(() => queue.run(call('a')))),
      ),
    ).toEqual(['a']);
  });

  it('closes if it has refused the work that its probe submitted after an await', async () => {
    const { queue, service, call } = await opened();
    await after(1000);
    service.isUp = true;
    const job = () => queue.run(() => sleep(1).then(() => queue.run(call('a'))));
    expect([await after(20, job()), await after(20, job())]).toEqual([['BreakerOpenError'], ['a']]);
  });
});

it('works on a core queue with no features, and fails a task with the error that `when` throws', async () => {
  const when = (error: string) => error === 'down' || thrower('broken')();
  const queue = new core.SerialQueue({ breaker: new core.Breaker({ after: 1, when }) });
  const answers = await after(0, ...['odd', 'down', 'late'].map((error) => queue.run(thrower(error))));
  expect(answers).toEqual(['broken', 'down', 'BreakerOpenError']);
});

it('tells describe() what a task waits for, and for how long', async () => {
  const { queue, call } = await opened({ patience: 5000 });
  expect(queue.describe()).toContain(
    'any task would wait for the breaker of "db", which is open, probes in 1000 ms',
  );
  await after(400, queue.run(call('a'), { label: 'a', retry }));
  expect(queue.describe()).toContain(
    '"a" waits for the breaker of "db", which is open, probes in 600 ms and gives up in 4600 ms',
  );
  await after(1000);
  expect(queue.describe()).toContain('"a" waits for the breaker of "db", which is open, probes in 1610 ms');
});

describe('bad input', () => {
  it.each<[unknown, string]>([
    [{ when: 1 }, 'Breaker: "when" must be a function, but is 1.'],
    [{ after: 0 }, 'Breaker: "after" must be a whole number from 1 up, but is 0.'],
    [
      { delay: '1s' },
      'Breaker: "delay" must be a finite number of milliseconds from 0 up, or a function, but is "1s".',
    ],
    [{ patience: NaN }, 'Breaker: "patience" must be a number of milliseconds from 0 up, but is NaN.'],
    [
      { threshold: 5 },
      'Breaker: unknown option "threshold". Use one of when, after, failureRate, delay, patience.',
    ],
    [{ failureRate: 50 }, 'Breaker: "failureRate" must be a number above 0, up to 1, but is 50.'],
  ])('to Breaker: %j', (options, message) => expect(() => new Breaker(options as never)).toThrow(message));

  it('from `when`', async () => {
    const { queue } = setUp({ when: (async () => false) as never });
    expect(String(await after(0, errorOf(queue.run(thrower('down')))))).toBe(
      'TypeError: Queue "db": "breaker.when()" must be true or false, and no promise, but is an object.',
    );
  });

  it('to a queue', () => {
    expect(() => new SerialQueue({ breaker: new Pace() as never })).toThrow(
      '"breaker" must be a Breaker, but is an object.',
    );
    expect(() => new SerialQueue({ breaker: setUp().breaker })).toThrow('"breaker" belongs to "db" already.');
  });
});
