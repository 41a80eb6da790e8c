import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { expectClean, latch, outcomes, sleep, thrower } from '../support/helpers.js';

const strict = { onDeadlock: 'error' } as const;
const DEADLOCK = 'DeadlockError';

describe('reentrant', () => {
  const reentrant = { reentrant: true };

  it("runs in the submitter's slot, ahead of the line, and not inline", async () => {
    const queue = new SerialQueue();
    const order: unknown[] = [];
    const outer = queue.run(() => {
      const inner = queue.run(() => queue.barrier.run(() => order.push(queue.running), reentrant), reentrant);
      order.push('outer');
      return inner;
    }, reentrant);
    await Promise.all([outer, queue.run(() => order.push('next'))]);
    expect(order).toEqual(['outer', 1, 'next']);
  });

  it('keeps that slot taken until it ends, though the submitter does not wait', async () => {
    const queue = new SerialQueue();
    const work = latch();
    await queue.run(() => void queue.run(work.wait, reentrant));
    const next = queue.dispatch(() => {});
    await sleep(1);
    expect(next.state).toBe('waiting');
    work.open();
    await expectClean(queue);
  });

  it('waits its turn as any task if it has to wait for its submitter to end', async () => {
    const queue = new SerialQueue();
    const options = { key: 'k', onDuplicate: 'replace', ...reentrant } as const;
    let second;
    await outcomes([queue.run(() => void (second = queue.run(() => 'second', options)), options)]);
    expect(await second).toBe('second');
  });

  it('can be the probe while its submitter, which has failed too, waits for that slot', async () => {
    const queue = new SerialQueue();
    const options = { retry: { suspend: true, delay: 0 }, ...reentrant };
    const failOnce = ({ attempt }: { attempt: number }) => (attempt === 1 ? thrower('again')() : attempt);
    let guest: Promise<number> | undefined;
    const host = queue.run(
      (context) => ((guest ??= queue.run(failOnce, options)), failOnce(context)),
      options,
    );
    expect([await host, await guest]).toEqual([2, 2]);
  });

  it('does not make a reader a writer', async () => {
    const queue = new ConcurrentQueue(strict);
    const write = () => queue.barrier.run(() => 'written', reentrant);
    expect(await outcomes([queue.run(write)])).toEqual([DEADLOCK]);
    expect(await queue.barrier.run(write)).toBe('written');
  });

  it('still keeps to the rate limit, and can be retried', async () => {
    const queue = new SerialQueue({ rateLimit: { limit: 1, per: 10 } });
    const times: number[] = [];
    for (const suspend of [false, true]) {
      const flaky = ({ attempt }: { attempt: number }) => (
        times.push(Date.now()),
        attempt === 1 && thrower('again')()
      );
      await queue.run(
        () => (times.push(Date.now()), queue.run(flaky, { ...reentrant, retry: { delay: 0, suspend } })),
      );
    }
    expect(times).toHaveLength(6);
    for (let index = 1; index < 6; index++)
      expect(times[index]! - times[index - 1]!).toBeGreaterThanOrEqual(10);
    await expectClean(queue);
  });
});
