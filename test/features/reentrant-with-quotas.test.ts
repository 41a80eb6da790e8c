// A task's charge at a quota that counts from the end comes back only when its slot is freed, and reentrant work keeps that slot.
import { ConcurrentQueue, Quota, type QueueOptions } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { collectUnhandled, errorOf, sleep } from '../support/helpers.js';

const warnings = useFakeTime();
const cost = { tokens: 2 };

function meteredQueue(options?: QueueOptions) {
  const quota = new Quota({ unit: 'tokens', limit: 3, per: 10, countFrom: 'end' });
  return new ConcurrentQueue({ quotas: [quota], ...options });
}

it('lends no slot to a shared task once the reentrant caller has left it', async () => {
  const queue = meteredQueue();
  const shared = queue.run(() => 'shared', { key: 'k', delay: 20, cost });
  const outer = queue.run(
    async () => {
      const controller = new AbortController();
      const joined = queue.run(() => 'own', { key: 'k', reentrant: true, signal: controller.signal });
      controller.abort('left');
      const [reason] = await Promise.all([errorOf(joined), sleep(30)]);
      return reason;
    },
    { cost },
  );
  expect(await after(50, outer, shared)).toEqual(['left', 'shared']);
});

const dispatchesReentrant = (queue: ConcurrentQueue) =>
  queue
    .run(() => ({ item: queue.dispatch(() => 'inner', { reentrant: true, cost }) }), { cost })
    .then(({ item }) => item.wait());

it("warns of a reentrant item that waits for its lender's charge, though the lender does not await the item", async () => {
  const queue = meteredQueue();
  expect(await after(3000, dispatchesReentrant(queue))).toEqual(['pending']);
  expect(warnings).toEqual([expect.stringMatching(/waits for a quota.*leave out `reentrant`/)]);
  queue.cancelAll();
});

it("fails that item with onDeadlock: 'error', and frees the slot", async () => {
  collectUnhandled();
  const queue = meteredQueue({ onDeadlock: 'error' });
  expect(await after(10, dispatchesReentrant(queue))).toEqual(['DeadlockError']);
  expect(queue.running).toBe(0);
});
