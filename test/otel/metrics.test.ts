import { SpanStatusCode } from '@opentelemetry/api';
import { firstValueFrom, NEVER, startWith } from 'rxjs';
import { Breaker, ConcurrentQueue, KeyedQueues, Pace, Quota, SerialQueue } from 'rx-dispatch';
import { instrument } from 'rx-dispatch/otel';
import { describe, expect, it } from 'vitest';
import { fakeApi, later, reply } from '../http/fake-api.js';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';
import { startSdk } from './sdk.js';

const warnings = useFakeTime();

class PoolError extends Error {}
const succeed = () => sleep(100);
const fail = () => sleep(100).then(() => Promise.reject(new PoolError('at https://db.test/secret')));
const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));

it('has the names, the kinds and the units of the manual', async () => {
  const { collect } = startSdk();
  const queue = new ConcurrentQueue({
    concurrency: 2,
    pace: new Pace(),
    quotas: [new Quota({ limit: 9, per: 1 })],
  });
  instrument(queue);
  await after(100, queue.run(succeed));
  const described = (await collect()).map(({ descriptor }) => [
    descriptor.name,
    `${(descriptor as { type?: string }).type} ${descriptor.unit}`,
  ]);
  expect(Object.fromEntries(described)).toEqual({
    'rx_dispatch.tasks.waiting': 'OBSERVABLE_UP_DOWN_COUNTER {task}',
    'rx_dispatch.tasks.running': 'OBSERVABLE_UP_DOWN_COUNTER {task}',
    'rx_dispatch.task.wait.duration': 'HISTOGRAM s',
    'rx_dispatch.task.run.duration': 'HISTOGRAM s',
    'rx_dispatch.attempts': 'COUNTER {attempt}',
    'rx_dispatch.quota.available': 'OBSERVABLE_GAUGE ',
    'rx_dispatch.pace.limit': 'OBSERVABLE_GAUGE {task}',
    'rx_dispatch.breaker.open': 'OBSERVABLE_GAUGE {breaker}',
  });
});

describe('tasks', () => {
  it('are counted, with those below and those from before, and timed in seconds', async () => {
    const { read } = startSdk();
    const queue = new SerialQueue();
    const child = new SerialQueue({ target: queue });
    const tasks = [queue.run(succeed), child.run(succeed)];
    instrument(queue);
    tasks.push(queue.run(succeed, { delay: 150 }));
    await after(50);
    expect([await read('tasks.running'), await read('tasks.waiting')]).toEqual([{ '': 1 }, { '': 2 }]);
    await after(250, ...tasks);
    expect(await read('task.wait.duration')).toEqual({ 'outcome=started': [3, 0.15] });
    expect(await read('task.run.duration')).toEqual({ 'outcome=succeeded': [3, 0.3] });
  });

  it('count each attempt by how it has fared', async () => {
    const { read } = startSdk();
    const queue = new ConcurrentQueue();
    instrument(queue);
    await after(
      1000,
      queue.run(fail, { retry: { count: 2, delay: 1 } }),
      queue.run(succeed, { timeout: 10 }),
      queue.run(() => Promise.reject('some text')),
      queue.run(() => NEVER),
      firstValueFrom(queue.defer(() => NEVER.pipe(startWith(1)))),
    );
    queue.cancelAll();
    expect(await read('attempts')).toEqual({
      'error.type=PoolError outcome=failed': 3,
      'error.type=TimeoutError outcome=failed': 1,
      'error.type=_OTHER outcome=failed': 1,
      'outcome=cancelled': 1,
      'outcome=succeeded': 1,
    });
  });

  it('that a fault cancels have failed', async () => {
    const { read, spans } = startSdk();
    const queue = new SerialQueue();
    instrument(queue);
    const [lease, deadline] = [new AbortController(), new AbortController()];
    await after(
      10,
      ...[lease, deadline].map(({ signal }) => queue.run(() => NEVER.pipe(startWith(1)), { signal })),
    );
    deadline.abort(new DOMException('Too late.', 'TimeoutError'));
    lease.abort(Object.assign(new Error(), { name: 'LeaseLostError' }));
    expect(await read('attempts')).toEqual({ 'error.type=LeaseLostError outcome=failed': 1 });
    expect(await read('task.wait.duration')).toMatchObject({
      'error.type=TimeoutError outcome=failed': [1, 0.01],
    });
    expect(spans.map(({ status }) => status.code)).toEqual([SpanStatusCode.ERROR, SpanStatusCode.ERROR]);
  });

  it('that a breaker fails are all counted, whether they are new or wait for a retry', async () => {
    const { read } = startSdk();
    const queue = new ConcurrentQueue({ breaker: new Breaker({ after: 2 }) });
    instrument(queue);
    const retried = times(3, () => queue.run(fail, { retry: { delay: 500 } }));
    await after(150, ...retried);
    await after(100, queue.run(fail));
    expect(await after(1, ...retried, queue.run(succeed))).toEqual(Array(4).fill('BreakerOpenError'));
    expect(await read('task.wait.duration')).toEqual({
      'outcome=started': [4, 0],
      'error.type=BreakerOpenError outcome=failed': [4, 0.45],
    });
  });

  it('that never start show in the waits, with the reason', async () => {
    const { read } = startSdk();
    const queue = new SerialQueue({ backlog: { limit: 1 } });
    instrument(queue);
    await after(100, queue.run(succeed), queue.run(succeed, { maxWait: 40 }), queue.run(succeed));
    expect(await read('task.wait.duration')).toEqual({
      'outcome=started': [1, 0],
      'error.type=QueueFullError outcome=failed': [1, 0],
      'error.type=TimeoutError outcome=failed': [1, 0.04],
    });
  });
});

it("counts a request's attempts by their own status, and a last 503 or a judged 200 as a failure", async () => {
  const { read } = startSdk();
  const answers = { a: [503, 503], b: [502, 0], c: [404], d: [200], e: [202, 202] };
  const api = fakeApi(
    (_, { path, nth }) => {
      const status = answers[path as 'a'][nth - 1];
      return status ? later(10, reply(status)) : Promise.reject(new TypeError('fetch failed'));
    },
    { retries: 1, judge: ({ status }) => (status === 202 ? { as: 'fault' } : undefined) },
  );
  instrument(api.queue);
  await after(10_000, ...api.statuses('abcde'));
  expect(await read('attempts')).toEqual({
    'error.type=503 outcome=failed status_code=503': 2,
    'error.type=502 outcome=failed status_code=502': 1,
    'error.type=RequestError outcome=failed': 1,
    'error.type=404 outcome=failed status_code=404': 1,
    'outcome=succeeded status_code=200': 1,
    'error.type=202 outcome=failed status_code=202': 2,
  });
});

describe('gauges', () => {
  it('tell declared quotas apart by unit and period, and have the learned ones too', async () => {
    const { read } = startSdk();
    const headers = { RateLimit: 'a;r=7;t=60, b;r=3;t=60', 'RateLimit-Policy': 'a;q=8, b;q=4;qu="/secret"' };
    const quotas = [
      new Quota({ limit: 5, per: 1000 }),
      new Quota({ unit: 'tokens', limit: 100, per: 60_000 }),
    ];
    const api = fakeApi(() => reply(200, headers), { task: () => ({ cost: { tokens: 30 } }) }, { quotas });
    instrument(api.queue);
    await after(10, api.status('a'));
    expect(await read('quota.available')).toEqual({
      'quota.period=1 quota.source=declared quota.unit=starts': 4,
      'quota.period=60 quota.source=declared quota.unit=tokens': 70,
      'quota.source=learned quota.unit=requests': 7,
      'quota.source=learned quota.unit=_OTHER': 3,
    });
    await after(61_000);
    expect(Object.values(await read('quota.available'))).toEqual([5, 100, 8, 4]);
  });

  it("have an idle child's spent quota, until that has come back", async () => {
    const { read } = startSdk();
    const pool = new ConcurrentQueue();
    const users = new KeyedQueues(
      () => new SerialQueue({ target: pool, quotas: [new Quota({ limit: 2, per: 60_000 })] }),
    );
    instrument(pool);
    const lowest = async () => Object.values(await read('quota.available'));
    await after(1000, ...[...'aab'].map((user) => users.get(user).run(succeed)));
    expect([await lowest(), await lowest()]).toEqual([[0], [0]]);
    await after(60_000);
    expect([await lowest(), await lowest()]).toEqual([[2], [2]]);
  });

  it.each([8, Infinity])('follow a pace down, and back up to a concurrency of %d', async (concurrency) => {
    const { read } = startSdk();
    const pace = new Pace();
    const queue = new ConcurrentQueue({ concurrency, pace });
    instrument(queue);
    expect(await read('pace.limit')).toEqual(concurrency < Infinity ? { '': 8 } : {});
    await after(100, ...times(8, () => queue.run(fail)));
    expect([await read('pace.limit'), pace.limit < 4]).toEqual([{ '': pace.limit }, true]);
    for (let count = 0; count < 300; count++) await after(1000, queue.run(succeed));
    expect(await read('pace.limit')).toEqual({ '': concurrency });
  });

  it('count the open breakers of idle children, until each closes or its queue leaves', async () => {
    const { read } = startSdk();
    const pool = new ConcurrentQueue();
    const hosts = times(3, () => new SerialQueue({ target: pool, breaker: new Breaker({ after: 1 }) }));
    instrument(pool);
    expect(await read('breaker.open')).toEqual({ '': 0 });
    await after(2000, ...hosts.map((host) => host.run(fail)));
    expect(await read('breaker.open')).toEqual({ '': 3 });
    await after(100, hosts[0]!.run(succeed));
    hosts[1]!.setTarget();
    expect(await read('breaker.open')).toEqual({ '': 1 });
  });

  it('add up queues of one label, and go back to 0 when those are unsubscribed from', async () => {
    const { read } = startSdk();
    const queues = times(2, () => new SerialQueue({ label: 'db', suspended: true }));
    const subscriptions = queues.map((queue) => instrument(queue));
    queues.forEach((queue) => queue.dispatch(succeed));
    const counts = [await read('tasks.waiting')];
    for (const subscription of subscriptions) {
      subscription.unsubscribe();
      counts.push(await read('tasks.waiting'));
    }
    expect(counts).toEqual([{ '': 2 }, { '': 1 }, { '': 0 }]);
  });
});

it('reports to an SDK that is registered after the call, from the next task on', async () => {
  const queue = new SerialQueue();
  instrument(queue);
  expect(
    await after(
      1,
      queue.run(() => 'no SDK'),
    ),
  ).toEqual(['no SDK']);
  const { read, spans } = startSdk();
  await after(100, queue.run(succeed));
  expect([await read('attempts'), await read('tasks.running'), spans.length]).toEqual([
    { 'outcome=succeeded': 1 },
    { '': 0 },
    1,
  ]);
});

it('counts a task for each instrumented queue on its way, and gives that task one span', async () => {
  const { read, spans } = startSdk();
  const pool = new ConcurrentQueue({ label: 'pool' });
  const child = new SerialQueue({ label: 'child', target: pool });
  [pool, child].forEach((queue) => instrument(queue));
  await after(100, child.run(succeed));
  for (const label of ['pool', 'child'])
    expect(await read('attempts', label)).toEqual({ 'outcome=succeeded': 1 });
  expect(spans.map(({ name }) => name)).toEqual(['task child']);
});

it('counts a task once though its queue is instrumented twice, until both have unsubscribed', async () => {
  const { read } = startSdk();
  const queue = new SerialQueue();
  const subscriptions = [instrument(queue), instrument(queue)];
  const counts = [];
  for (let round = 0; round < 3; round++) {
    await after(100, queue.run(succeed));
    counts.push((await read('attempts'))['outcome=succeeded']);
    subscriptions.shift()?.unsubscribe();
  }
  expect(counts).toEqual([1, 2, 2]);
});

it('warns if it has to cut the label of the queue', () => {
  for (const label of ['orders', 'GET /orders']) instrument(new SerialQueue({ label }));
  expect(warnings).toEqual([expect.stringContaining('the queue "GET /orders" is reported as "GET"')]);
});
