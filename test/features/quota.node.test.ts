import { ConcurrentQueue, KeyedQueues, Quota, SerialQueue, WorkItem, type QuotaOptions } from 'rx-dispatch';
import { VirtualTimeScheduler } from 'rxjs';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { errorOf, expectClean, failing, latch, outcomes, sleep } from '../support/helpers.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void (vi.useRealTimers(), vi.restoreAllMocks()));

const fn = () => 'ran';
const costing = (tokens: number) => ({ cost: { tokens } });

function metered(options?: Partial<QuotaOptions>) {
  const quota = new Quota({ unit: 'tokens', limit: 100, per: 1000, ...options } as QuotaOptions);
  return { quota, queue: new ConcurrentQueue({ label: 'llm', quotas: [quota], onDeadlock: 'error' }) };
}

describe('wrong input', () => {
  const made = (options: object) => () => new Quota({ limit: 1, per: 1, ...options });
  const cases: [(context: ReturnType<typeof metered>) => unknown, typeof Error, string][] = [
    [() => new Quota(undefined as never), TypeError, 'Quota: "options" must be an object'],
    [made({ limit: undefined }), TypeError, '"limit" must be a finite number from 1 up, but is undefined'],
    [made({ limit: 0.5 }), RangeError, '"limit" must be a finite number from 1 up, but is 0.5'],
    [made({ limit: 0, unit: 'x' }), RangeError, '"limit" must be a finite number above 0, but is 0'],
    [made({ per: Infinity }), RangeError, '"per" must be a finite number above 0, but is Infinity'],
    [made({ unit: '' }), TypeError, '"unit" must be a string that is not empty'],
    [made({ refill: 'bucket' }), TypeError, '"refill" must be "window" or "continuous", but is "bucket"'],
    [made({ countFrom: 0 }), TypeError, '"countFrom" must be "start" or "end", but is 0'],
    [made({ burst: 5 }), TypeError, `"burst" is 5, but only refill: 'continuous' has a bucket`],
    [made({ burst: 0, refill: 'continuous' }), RangeError, '"burst" must be'],
    [made({ interval: 5 }), TypeError, 'unknown option "interval"'],
    [
      () => new SerialQueue({ quotas: [{ limit: 1, per: 1 }] as never }),
      TypeError,
      '"quotas[0]" must be a Quota, but is an object. Write new Quota(',
    ],
    [() => new SerialQueue({ quotas: Array(1) }), TypeError, '"quotas[0]" must be a Quota, but is undefined'],
    [({ quota }) => new SerialQueue({ rateLimit: quota }), TypeError, 'A Quota goes in "quotas".'],
    [
      ({ queue }) => queue.run(fn, { cost: Promise.resolve({}) as never }),
      TypeError,
      '"cost" must be an object of amounts',
    ],
    [({ quota }) => new SerialQueue({ quotas: [quota] }), TypeError, '"quotas[0]" belongs to "llm" already'],
    [({ quota }) => (quota.limit = NaN), RangeError, 'Queue "llm": "limit" must be'],
    [({ quota }) => quota.report({ remaining: NaN, resetIn: 1 }), RangeError, '"report.remaining" must be'],
    [({ quota }) => quota.report({ remaining: 0 } as never), TypeError, '"report.resetIn" must be'],
    [({ quota }) => quota.report({ remaining: 0, reset: 1 } as never), TypeError, '"report.reset"'],
    [({ queue }) => queue.run(fn, { cost: 5 as never }), TypeError, '"cost" must be an object of amounts'],
    [({ queue }) => queue.run(fn, { cost: new Map() as never }), TypeError, '"cost" must be an object'],
    [({ queue }) => queue.run(fn, costing(-1)), RangeError, '"cost.tokens" must be a finite number from 0'],
    [({ queue }) => queue.defer(async () => 1, costing(NaN)), RangeError, 'but is NaN'],
    [({ queue }) => queue.run(fn, { cost: { tokens: 1, token: 1 } }), TypeError, 'counts. Use "tokens".'],
    [() => new SerialQueue().dispatch(fn, costing(1)), TypeError, 'the unit "tokens", which no quota'],
  ];
  it.each(cases)('is refused at once, and spends nothing: %#', async (misuse, Class, message) => {
    const context = metered();
    expect(() => misuse(context)).toThrow(Class);
    expect(() => misuse(context)).toThrow(message);
    await vi.runAllTimersAsync();
    expect([context.quota.available, context.quota.limit]).toEqual([100, 100]);
  });

  it('leaves a quota free when its queue is refused', () => {
    const quota = new Quota({ limit: 1, per: 1 });
    expect(() => new SerialQueue({ quotas: [quota, quota] })).toThrow('"quotas[1]" belongs to');
    expect(() => new SerialQueue({ quotas: [quota], backlog: { limit: -1 } })).toThrow('backlog');
    expect(() => new SerialQueue({ quotas: [quota] })).not.toThrow();
  });

  it('keeps the estimate when a part of the real cost is wrong', async () => {
    const { quota, queue } = metered();
    const wrong = queue.run(({ setCost }) => setCost({ tokens: 1, points: 1 }), costing(40));
    await expect(wrong).rejects.toThrow('the unit "points"');
    expect(quota.available).toBe(60);
    await expect(new SerialQueue().run(({ setCost }) => setCost({ tokens: 1 }))).rejects.toThrow(TypeError);
  });

  it.each([undefined, null])('keeps the answer and the estimate when the real cost is %s', async (tokens) => {
    const { quota, queue } = metered();
    const answer = queue.run(({ setCost }) => (setCost({ tokens }), 'paid for'), costing(40));
    expect([await answer, quota.available]).toEqual(['paid for', 60]);
    expect(() => queue.run(fn, costing(tokens as never))).toThrow('"cost.tokens" must be');
    await expect(queue.run(({ setCost }) => setCost({ token: tokens }))).rejects.toThrow('the unit "token"');
  });

  it('takes a report of less than nothing, or of a reset that has passed, as 0', () => {
    const { quota } = metered();
    quota.report({ remaining: -3, resetIn: 500 });
    expect(quota.available).toBe(0);
    quota.report({ remaining: 5, resetIn: -20 });
    expect(quota.available).toBe(100);
  });

  it('fails a task that can never fit, at once or when it is moved', async () => {
    const { quota, queue } = metered();
    expect(await errorOf(queue.run(fn, costing(101)))).toBeInstanceOf(RangeError);
    const child = new SerialQueue({ target: queue, suspended: true });
    const results = outcomes([child.run(fn, costing(90)), child.run(fn, costing(5))]);
    child.setTarget(metered({ limit: 10 }).queue);
    child.resume();
    expect([await results, quota.available]).toEqual([['RangeError', 'ran'], 100]);
  });

  it('takes a unit for text, and a cost as it was at submission', async () => {
    const { quota, queue } = metered({ unit: 'constructor' });
    const cost = { constructor: 30 };
    const results = Promise.all([queue.run(fn, { cost: {} }), queue.run(fn, { cost })]);
    cost.constructor = 99;
    await results;
    expect(quota.available).toBe(70);
  });
});

describe('available', () => {
  it('follows a bucket, its limit and its reports', async () => {
    const { quota, queue } = metered({ refill: 'continuous' });
    await queue.run(fn, costing(100));
    await vi.advanceTimersByTimeAsync(250);
    const seen = [quota.available];
    quota.limit = 200;
    await vi.advanceTimersByTimeAsync(100);
    seen.push(quota.available);
    quota.report({ remaining: 7, resetIn: 10 });
    seen.push(quota.available);
    await vi.advanceTimersByTimeAsync(5000);
    expect([...seen, quota.available]).toEqual([25, 145, 7, 200]);
  });

  it('knows of a report that came before its queue', () => {
    const quota = new Quota({ limit: 9, per: 1000 });
    const before = quota.available;
    quota.report({ remaining: 2, resetIn: 1000 });
    const reported = quota.available;
    new SerialQueue({ quotas: [quota] });
    expect([before, reported, quota.available]).toEqual([9, 2, 2]);
  });

  it('takes no refund into a report that is newer than the attempt', async () => {
    const { quota, queue } = metered();
    await queue.run(({ setCost }) => {
      quota.report({ remaining: 10, resetIn: 500 });
      setCost({ tokens: 0 });
    }, costing(50));
    expect(quota.available).toBe(10);
  });
});

describe('what people see', () => {
  it('describes the quota that the next task waits for', async () => {
    const { queue } = metered();
    const child = new SerialQueue({ label: 'child', target: queue });
    void queue.run(fn, costing(60));
    void queue.run(fn, { ...costing(70), label: 'dear' });
    void child.run(fn, { ...costing(1), label: 'cheap' });
    await vi.advanceTimersByTimeAsync(100);
    const quota = 'the "tokens" quota (100 per 1000 ms)';
    expect(queue.describe().split('\n')).toEqual([
      '"llm": 0 running, 2 waiting',
      `  quota: 40 available of ${quota}`,
      `  next: "dear" waits for ${quota} of "llm", which opens in 900 ms`,
      '  "child": 0 of 1 running, 1 waiting',
      `    next: "cheap" waits for "dear", which is ahead of it and waits for ${quota} of "llm", which opens in 900 ms`,
    ]);
    await vi.runAllTimersAsync();
  });

  it("names a bucket's burst, which is the most that can be available", () => {
    const { queue } = metered({ refill: 'continuous', burst: 250 });
    expect(queue.describe()).toContain('250 available of the "tokens" quota (100 per 1000 ms, burst 250)');
  });

  it('describes a report, and a quota that running tasks have', async () => {
    const { quota, queue } = metered({ unit: undefined, limit: 1, countFrom: 'end' });
    const work = latch();
    void Promise.all([queue.run(work.wait), queue.run(fn)]);
    await vi.advanceTimersByTimeAsync(0);
    expect(queue.describe()).toContain('(1 per 1000 ms) of "llm", which is taken until running tasks end');
    work.open();
    quota.report({ remaining: 0, resetIn: 4000 });
    await vi.advanceTimersByTimeAsync(0);
    expect(queue.describe()).toMatch(/the reported remainder of the start quota .* opens in 4000 ms/);
    await vi.runAllTimersAsync();
  });

  it('tells of costs, and of waits for a quota', async () => {
    const { quota, queue } = metered();
    const since = Date.now();
    const seen: unknown[] = [];
    queue.events$.subscribe((event) => {
      if (event.quota === quota || /started|succeeded/.test(event.type))
        seen.push([event.type, event.time - since, event.task?.cost?.tokens].join(' ').trim());
    });
    void queue.run(({ setCost }) => setCost({ tokens: 80 }), costing(10));
    void queue.run(fn, costing(30));
    await vi.runAllTimersAsync();
    expect(seen).toEqual([
      ...['started 0 10', 'succeeded 0 80', 'throttled 0'],
      ...['unthrottled 1000', 'started 1000 30', 'succeeded 1000 30'],
    ]);
  });
});

describe("nested work under countFrom: 'end'", () => {
  const nest = (queue: ConcurrentQueue, outer: number, inner: number, reentrant = false) =>
    queue.run(() => queue.run(fn, { ...costing(inner), reentrant }), costing(outer));

  it.each([false, true])('is a deadlock if both cannot fit (reentrant: %s)', async (reentrant) => {
    const { queue } = metered({ countFrom: 'end' });
    const error = await errorOf(nest(queue, 60, 50, reentrant));
    expect([error.name, error.message]).toEqual([
      'DeadlockError',
      expect.stringContaining('a quota of "llm"'),
    ]);
    await expectClean(queue);
  });

  it('is one behind a task that cannot fit', async () => {
    const { queue } = metered({ countFrom: 'end' });
    const results = outcomes([nest(queue, 60, 1), queue.run(fn, costing(100))]);
    await vi.runAllTimersAsync();
    expect(await results).toEqual(['DeadlockError', 'ran']);
  });

  it('is one if a borrower of the slot has the quota', async () => {
    const { queue } = metered({ countFrom: 'end' });
    const middle = () => queue.run(() => queue.run(fn, costing(50)), { ...costing(60), reentrant: true });
    expect(await outcomes([queue.run(middle)])).toEqual(['DeadlockError']);
  });

  it('is one in the work of a recover, behind more of that work', async () => {
    const { queue } = metered({ countFrom: 'end' });
    const recover = () => Promise.all([nest(queue, 60, 0), queue.run(fn, costing(60))]);
    const results = outcomes([queue.run(failing(1), { retry: { recover } })]);
    await vi.runAllTimersAsync();
    expect(await results).toEqual(['DeadlockError']);
  });

  it('is none if a task that will end has what is missing', async () => {
    const { queue } = metered({ countFrom: 'end' });
    const other = new SerialQueue();
    const slow = queue.run(() => other.run(() => sleep(5000)), costing(50));
    const results = outcomes([slow, nest(queue, 40, 60)]);
    await vi.runAllTimersAsync();
    expect(await results).toEqual([undefined, 'ran']);
  });
});

it('keeps a key for as long as its quota remembers something', async () => {
  vi.useRealTimers();
  const queues = new KeyedQueues((_: string) => metered({ refill: 'continuous', per: 60_000 }).queue);
  await queues.get('tenant').run(fn, costing(100));
  await sleep(0);
  gc!();
  expect(queues.get('tenant').describe()).toMatch(/quota: \d(\.\d+)? available/);
});

it.each<[string, (quota: Quota, setCost: (cost: { tokens: number }) => void) => void]>([
  ['report', (quota) => quota.report({ remaining: 0, resetIn: 600_000 })],
  ['debt', (_, setCost) => setCost({ tokens: 1e9 })],
])('and for a %s that comes when it is idle', async (_, amend) => {
  vi.useRealTimers();
  let made = 0;
  const quotas = new WeakMap<object, Quota>();
  const queues = new KeyedQueues((_: string) => {
    const { quota, queue } = metered({ refill: 'continuous' });
    made++;
    quotas.set(queue, quota);
    return queue;
  });
  await queues
    .get('tenant')
    .run(({ setCost }) => setCost, costing(0))
    .then((setCost) => sleep(5).then(() => amend(quotas.get(queues.get('tenant'))!, setCost)));
  await sleep(0);
  gc!();
  expect([quotas.get(queues.get('tenant'))!.available, made]).toEqual([0, 1]);
});

it('does no more for a correction when many keys have been views of one queue', async () => {
  const clock = new VirtualTimeScheduler();
  const quota = new Quota({ unit: 'tokens', limit: 100, per: 1000 });
  const shared = new ConcurrentQueue({ clock, quotas: [quota] });
  const queues = new KeyedQueues((priority: number) => shared.with({ priority }));
  const running = queues.get(0).run(({ setCost }) => setCost, costing(50));
  clock.flush();
  const setCost = await running;
  const now = vi.spyOn(clock, 'now');
  const readingsFor = (tokens: number) => (now.mockClear(), setCost({ tokens }), now.mock.calls.length);
  const few = readingsFor(40);
  for (let key = 1; key < 100; key++) queues.get(key);
  expect(readingsFor(30)).toBe(few);
});

it('has a bucket and a report run out where only timers tell the time', async () => {
  vi.useRealTimers();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
  const { quota, queue } = metered({ refill: 'continuous' });
  const items = [100, 50].map((tokens) => queue.dispatch(new WorkItem(fn), costing(tokens)));
  await vi.advanceTimersByTimeAsync(499);
  expect(items.map(({ state }) => state)).toEqual(['succeeded', 'waiting']);
  await vi.advanceTimersByTimeAsync(1);
  expect(items[1]!.state).toBe('succeeded');
  quota.report({ remaining: 0, resetIn: 2000 });
  await vi.advanceTimersByTimeAsync(2000);
  expect(quota.available).toBe(100);
});

it('drops from a backlog only what does not fit', async () => {
  const quota = new Quota({ unit: 'tokens', limit: 100, per: 1000 });
  const queue = new ConcurrentQueue({ quotas: [quota], backlog: { limit: 1 } });
  const results = outcomes([40, 40, 40, 40].map((tokens) => queue.run(fn, costing(tokens))));
  await vi.runAllTimersAsync();
  expect(await results).toEqual(['ran', 'ran', 'ran', 'QueueFullError']);
});
