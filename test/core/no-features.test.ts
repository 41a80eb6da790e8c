// Nothing here imports `rx-dispatch`, so none of these tests can lean on a feature that the root has put in place.
import { defer, lastValueFrom, merge, of, throwError } from 'rxjs';
import {
  ConcurrentQueue,
  currentQueue,
  DispatchGroup,
  globalQueue,
  KeyedQueues,
  mainQueue,
  Quota,
  SerialQueue,
  WorkItem,
} from 'rx-dispatch/core';
import { queuedFetch } from 'rx-dispatch/http';
import { retryWithSuspend } from 'rx-dispatch/operators';
import { record } from 'rx-dispatch/trace';
import { describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';

const warnings = useFakeTime();

describe('a queue with no features', () => {
  it('has barriers, priorities, a target, suspensions, counts and whenIdle', async () => {
    const target = new ConcurrentQueue({ concurrency: 1, suspended: true });
    const queue = new ConcurrentQueue({ label: 'api', target });
    const order: string[] = [];
    const note = (name: string) => () => void order.push(`${name} on ${currentQueue()?.label}`);
    void queue.run(note('low'));
    void queue.with({ priority: 1 }).run(note('high'));
    void queue.barrier.run(note('barrier'), { priority: 2 });
    expect([target.waiting, target.running]).toEqual([3, 0]);
    target.resume();
    expect(await after(0, queue.whenIdle())).toEqual([undefined]);
    expect(order).toEqual(['high on api', 'low on api', 'barrier on api']);
  });

  it('has timeout, signal, delay, maxWait and cancelAll', async () => {
    const queue = new SerialQueue();
    const controller = new AbortController();
    const answers = [
      queue.run(() => sleep(50), { timeout: 10 }),
      queue.run(() => 'ran', { signal: controller.signal }),
      queue.run(() => 'ran', { maxWait: 20 }),
      queue.run(() => 'ran', { delay: 60 }),
      queue.run(() => 'ran', { delay: 200 }),
    ];
    const states = after(100, ...answers);
    controller.abort('left');
    expect(await states).toEqual(['TimeoutError', 'left', 'TimeoutError', 'ran', 'pending']);
    queue.cancelAll();
    expect(await after(0, answers[4]!)).toEqual(['AbortError']);
  });
});

describe('on a queue with no features', () => {
  it('retryWithSuspend holds the queue, recovers and retries', async () => {
    const queue = new ConcurrentQueue({ concurrency: 1 });
    let token = 'old';
    const sent: string[] = [];
    const call = (name: string) =>
      defer(() => (sent.push(`${name} ${token}`), token === 'old' ? throwError(() => 401) : of(name))).pipe(
        retryWithSuspend(queue, { recover: () => sleep(10).then(() => (token = 'new')) }),
      );
    expect(await after(20, lastValueFrom(merge(call('a'), call('b'))))).toEqual(['b']);
    expect(sent).toEqual(['a old', 'a new', 'b new']);
    expect(() => queue.run(() => 0, { retry: {} })).toThrow('needs a feature');
  });

  it.each([
    [undefined, [expect.stringContaining('possible deadlock')]],
    ['ignore' as const, []],
  ])('a hold that cannot end is warned of as onDeadlock says (%s)', async (onDeadlock, expected) => {
    const queue = new SerialQueue({ onDeadlock });
    const recover = () => sleep(1).then(() => queue.run(() => 'token'));
    const subscription = throwError(() => 401)
      .pipe(retryWithSuspend(queue, { recover }))
      .subscribe();
    await after(3000);
    subscription.unsubscribe();
    queue.cancelAll({ running: false });
    expect(warnings).toEqual(expected);
  });

  it('queuedFetch waits out a refusal', async () => {
    const queue = new ConcurrentQueue();
    const statuses = [429, 204];
    const fetch = async () =>
      new Response(null, { status: statuses.shift()!, headers: { 'Retry-After': '1' } });
    const status = queuedFetch(queue, { fetch })('http://api.test/').then((response) => response.status);
    expect([await after(900, status), queue.isSuspended]).toEqual([['pending'], true]);
    expect(await after(1000, status)).toEqual([204]);
  });

  it('a Quota counts costs, and refuses one that can never fit', async () => {
    const queue = new ConcurrentQueue({ quotas: [new Quota({ unit: 'tokens', limit: 10, per: 100 })] });
    const spend = async (tokens: number) => queue.run(() => tokens, { cost: { tokens } });
    const answers = [spend(6), spend(6), spend(11)];
    expect(await after(50, ...answers)).toEqual([6, 'pending', 'RangeError']);
    expect(await after(60, answers[1]!)).toEqual([6]);
  });

  it('a group, a work item, keyed queues and a recording work', async () => {
    const target = new ConcurrentQueue({ label: 'pool' });
    const trace = record(target);
    const group = new DispatchGroup();
    const users = new KeyedQueues(() => new SerialQueue({ target }));
    void users.get('first').run(() => sleep(10), { group, label: 'save' });
    const item = target.dispatch(new WorkItem(() => 'item'));
    const done = group.wait().then(() => 'all done');
    expect(await after(5, done, item.wait())).toEqual(['pending', 'item']);
    expect(await after(10, done)).toEqual(['all done']);
    trace.stop();
    expect(trace.toText()).toMatch(/pool[^]*save/);
  });
});

it.each([
  ['main', mainQueue],
  ['global(0)', globalQueue()],
])('the shared queue %s runs tasks, and says where it has its features', async (label, queue) => {
  expect(await queue.run(() => 'ran')).toBe('ran');
  expect(() => queue.run(() => 0, { retry: {} })).toThrow(
    `Queue "${label}": "retry" needs a feature. Import this queue from 'rx-dispatch', where it has retries.`,
  );
});
