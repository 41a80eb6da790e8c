// How an outage ends: by the patience, by old news, or by a probe that succeeds.
import { NEVER } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { Breaker, ConcurrentQueue, SerialQueue, type BreakerOptions } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';

const warnings = useFakeTime();
const HOUR = 3_600_000;
const retry = { count: 5, delay: 0 };
const times = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));
const count = (answers: unknown[], answer: unknown) => answers.filter((each) => each === answer).length;

/** A queue whose breaker a service has opened. A call takes 10 ms, and `starts` has the time of each later call. */
async function opened(options?: BreakerOptions, concurrency = 64) {
  const breaker = new Breaker(options);
  const queue = new ConcurrentQueue({ label: 'db', concurrency, breaker });
  const service = { succeeds: () => false, starts: [] as number[] };
  const call = async () => {
    service.starts.push(Date.now());
    const succeeds = service.succeeds();
    await sleep(10);
    return succeeds ? 'ok' : Promise.reject('down');
  };
  while (breaker.state === 'closed') await after(10, queue.run(call));
  service.starts.length = 0;
  return { breaker, queue, service, call };
}

describe('old news', () => {
  it('lets a caller that looks at the state call again', async () => {
    const { breaker, queue, service, call } = await opened();
    const cachedOrFresh = async () => (breaker.state === 'open' ? 'cached' : queue.run(call));
    service.succeeds = () => true;
    expect(await after(HOUR, cachedOrFresh())).toEqual(['cached']);
    expect(breaker.state).toBe('probing');
    expect(await after(10, cachedOrFresh())).toEqual(['ok']);
  });

  it.each([0, 5000])(
    'fails no task a day after an outage has outlasted a patience of %i',
    async (patience) => {
      const { queue, service, call } = await opened({ patience });
      await after(24 * HOUR, ...times(10, () => queue.run(call, { retry })));
      service.succeeds = () => true;
      expect(count(await after(1000, ...times(100, () => queue.run(call))), 'ok')).toBe(100);
    },
  );

  it('fails the tasks when the probe has failed', async () => {
    const { queue, service, call } = await opened();
    await after(HOUR);
    const answers = await after(10, ...times(3, () => queue.run(call, { retry })));
    expect(answers).toEqual(['down', 'BreakerOpenError', 'BreakerOpenError']);
    expect([service.starts.length, vi.getTimerCount()]).toEqual([1, 0]);
  });

  it('keeps the tasks for one delay if the probe hangs', async () => {
    const { queue, call } = await opened({ delay: 500 });
    await after(HOUR);
    const waiting = [queue.run(() => sleep(HOUR)), ...times(3, () => queue.run(call))];
    expect(count(await after(499, ...waiting), 'pending')).toBe(4);
    expect(await after(11, ...waiting)).toEqual(['pending', 'down', 'BreakerOpenError', 'BreakerOpenError']);
  });

  it('is not what a probe is that has been due for a minute', async () => {
    const { queue, service, call } = await opened();
    await after(61_000);
    service.succeeds = () => true;
    expect(await after(10, queue.run(call), queue.run(call))).toEqual(['ok', 'BreakerOpenError']);
  });
});

describe('when the patience ends', () => {
  const store = (ms: number) => (record: number) => async () => {
    await sleep(ms);
    return record === 2 ? Promise.reject('bad record') : 'ok';
  };

  it.each([
    { ms: 10, retry },
    { ms: 7000, retry },
    { ms: 10, retry: { ...retry, suspend: true } },
  ])('a bad record on a serial queue fails alone: %j', async ({ ms, retry }) => {
    const queue = new SerialQueue({ breaker: new Breaker({ patience: 60_000 }) });
    const answers = await after(HOUR, ...times(20, (record) => queue.run(store(ms)(record), { retry })));
    expect([answers[2], count(answers, 'ok')]).toEqual(['bad record', 19]);
  });

  it('a bad record fails alone in a loop that awaits each record', async () => {
    const queue = new SerialQueue({ breaker: new Breaker({ patience: 60_000 }) });
    const answers: unknown[] = [];
    const storeAll = async () => {
      for (let record = 0; record < 5; record++)
        answers.push(await queue.run(store(10)(record), { retry }).catch(String));
    };
    await after(HOUR, storeAll());
    expect(answers).toEqual(['ok', 'ok', 'bad record', 'ok', 'ok']);
  });

  it('a bad request fails alone, with its response', async () => {
    const queue = new SerialQueue({ breaker: new Breaker({ after: 2, patience: 60_000 }) });
    const fetch = async (input: unknown) =>
      new Response(null, { status: (input as Request).url.endsWith('/bad') ? 500 : 204 });
    const get = (path: string) => queuedFetch(queue, { fetch })(new Request(`https://api.test/${path}`));
    const answers = await after(HOUR, get('bad'), get('a'), get('b'));
    expect(answers.map((answer) => answer instanceof Response && answer.status)).toEqual([500, 204, 204]);
  });

  it('the rest fail once one more probe has', async () => {
    const { queue, service, call } = await opened({ patience: 5000 }, 1);
    const waiting = times(5, () => queue.run(call, { retry }));
    expect(count(await after(4999, ...waiting), 'pending')).toBe(5);
    expect(await after(1, ...waiting)).toEqual(['pending', 'down', 'pending', 'pending', 'pending']);
    expect(await after(10, ...waiting)).toEqual([
      'BreakerOpenError',
      'down',
      'down',
      ...times(2, () => 'BreakerOpenError'),
    ]);
    expect([service.starts.length, vi.getTimerCount()]).toEqual([3, 0]);
  });

  it('the rest fail after 30 s if that probe hangs', async () => {
    const { queue, call } = await opened({ patience: 500 }, 1);
    const waiting = [queue.run(() => sleep(HOUR)), ...times(3, () => queue.run(call))];
    expect(count(await after(30_499, ...waiting), 'pending')).toBe(4);
    expect(count(await after(1, ...waiting), 'BreakerOpenError')).toBe(2);
  });
});

describe('a breaker that has just closed', () => {
  const patient = { patience: HOUR };

  it('doubles the tasks that start with each round', async () => {
    const { queue, service, call } = await opened(patient, 16);
    service.succeeds = () => true;
    await after(2000, ...times(63, () => queue.run(call)));
    const rounds = [...new Set(service.starts)].map((time) => count(service.starts, time));
    expect(rounds).toEqual([1, 2, 4, 8, 16, 16, 16]);
    expect([queue.core.budget?.meters, vi.getTimerCount(), warnings]).toEqual([[], 0, []]);
  });

  it('sends few calls after one lucky probe', async () => {
    const { breaker, queue, service, call } = await opened(patient);
    service.succeeds = () => service.starts.length === 1;
    await after(1900, ...times(200, () => queue.run(call, { retry })));
    expect([breaker.state, service.starts.length]).toEqual(['open', 7]);
  });

  it('sends few calls after one lucky probe, if the others hang until their timeout', async () => {
    const { breaker, queue } = await opened({ ...patient, delay: 600_000 });
    const hang = vi.fn(() => NEVER);
    void queue.run(() => 'ok');
    await after(900_000, ...times(200, () => queue.run(hang, { retry, timeout: 30_000 })));
    expect([breaker.state, hang.mock.calls.length]).toEqual(['open', 6]);
  });

  it('is not held up for long by tasks that never end', async () => {
    const { queue } = await opened(patient);
    void queue.run(() => 'ok');
    await after(30_000, ...times(50, () => queue.run(() => NEVER)));
    expect(queue.running).toBe(50);
  });

  it('lets out the nested work that its tasks wait for', async () => {
    const { queue } = await opened(patient);
    void queue.run(() => 'ok');
    const job = () => sleep(10).then(() => queue.run(() => 'ok'));
    expect(count(await after(1100, ...times(10, () => queue.run(job))), 'ok')).toBe(10);
  });

  it('lets nested work be retried after an older task has failed', async () => {
    const { queue } = await opened(patient);
    void queue.run(() => 'ok');
    // The steps end when no task waits.
    void queue.run(() => 'later', { delay: HOUR });
    const older = queue.run(() => sleep(20).then(() => Promise.reject('down')));
    const nested = vi.fn().mockRejectedValueOnce('down').mockResolvedValue('ok');
    const job = queue.run(() => sleep(10).then(() => queue.run(nested, { retry: { delay: 50 } })));
    expect(count(await after(1100, older, job), 'ok')).toBe(1);
  });

  it('tells describe() what a task waits for', async () => {
    const { queue } = await opened(patient);
    void queue.run(() => 'ok');
    await after(1000, ...times(3, () => queue.run(() => sleep(100), { label: 'a' })));
    expect(queue.describe()).toContain('"a" waits for the next step of the breaker of "db"');
  });
});

it.each([
  [{}, 'closed'],
  [{ failureRate: 0.5 }, 'open'],
])(
  'with three failures in four, and never five in a row, a breaker with %j is %s',
  async (options, state) => {
    const breaker = new Breaker(options);
    const queue = new ConcurrentQueue({ concurrency: 8, breaker });
    const call = (index: number) => () => sleep(10).then(() => index % 4 === 0 || Promise.reject('down'));
    await after(500, ...times(100, (index) => queue.run(call(index))));
    expect(breaker.state).toBe(state);
  },
);
