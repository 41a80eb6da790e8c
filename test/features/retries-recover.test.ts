import { NEVER, Subject, throwError } from 'rxjs';
import { ConcurrentQueue, SerialQueue, type Queue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { errorOf, failing, sleep } from '../support/helpers.js';

const warnings = useFakeTime();
const strict = { onDeadlock: 'error' } as const;
const holding = { suspend: true, delay: 0 } as const;

describe('a recovery', () => {
  it.each([false, true])('runs in the slot that a reentrant task borrows (barrier %s)', async (barrier) => {
    const queue = new ConcurrentQueue({ concurrency: 1, ...strict });
    let refreshes = 0;
    const recover = (_: unknown, view: Queue) => view.run(() => refreshes++, { barrier });
    const outer = queue.run(() => queue.run(failing(1), { reentrant: true, retry: { ...holding, recover } }));
    expect([await after(0, outer), refreshes]).toEqual([['done'], 1]);
  });

  it.each([
    [1, 'done'],
    [9, 'failed'],
  ])('that joins the failed task runs it (%i failures)', async (failures, outcome) => {
    const queue = new ConcurrentQueue();
    const get = (url: string): Promise<unknown> =>
      queue.run(failing(url === '/session' ? failures : 0), {
        key: url,
        retry: { ...holding, recover: () => get('/session') },
      });
    expect(await after(0, get('/session'))).toEqual([outcome]);
    expect([await after(5000, get('/data')), warnings]).toEqual([['done'], []]);
  });

  it('that joins a task which the hold keeps waiting lets it pass', async () => {
    const queue = new SerialQueue();
    const refresh = () => queue.run(() => 'token', { key: 'refresh' });
    const first = queue.run(failing(1), { retry: { ...holding, recover: refresh } });
    expect(await after(0, first, refresh())).toEqual(['done', 'token']);
  });

  it('is warned about if it joins an item whose dependency is held', async () => {
    const queue = new SerialQueue();
    const recover = (_: unknown, view: Queue) =>
      sleep(1).then(() => view.dispatch(() => {}, { key: 'k' }).wait());
    void queue.run(failing(1), { retry: { ...holding, recover } });
    queue.dispatch(() => {}, { key: 'k', after: [queue.dispatch(() => {})] });
    await after(5000);
    expect(warnings).toEqual([expect.stringContaining('waits for a dependency')]);
  });
});

describe('a notifier', () => {
  const failsOnce = (queue: Queue, notifier: Subject<void> | typeof NEVER) =>
    queue.defer(failing(1), { retry: { suspend: true, delay: () => notifier } }).subscribe();

  it.each([false, true])(
    'holds nobody once its task is unsubscribed (others failed too: %s)',
    async (too) => {
      const [queue, notifier] = [new ConcurrentQueue(), new Subject<void>()];
      const subscription = failsOnce(queue, notifier);
      const failed = queue.run(failing(too ? 1 : 0), { retry: holding });
      await after(0);
      const later = queue.run(() => 'later');
      expect(await after(100, later)).toEqual(['pending']);
      subscription.unsubscribe();
      expect([await after(0, failed, later), notifier.observed]).toEqual([['done', 'later'], false]);
    },
  );

  it("still holds the queue when another task's is given up", async () => {
    const [queue, notifier] = [new ConcurrentQueue(), new Subject<void>()];
    const [gone] = [failsOnce(queue, NEVER), failsOnce(queue, notifier)];
    await after(0);
    const later = queue.run(() => 'later');
    gone!.unsubscribe();
    expect(await after(100, later)).toEqual(['pending']);
    notifier.next();
    expect(await after(0, later)).toEqual(['later']);
  });
});

it.each([NaN, '5', undefined, {}])(
  "keeps the task's error as the cause, if retry.delay gives %o",
  async (bad) => {
    const cause = new Error('503');
    const failed = errorOf(
      new SerialQueue().run(() => throwError(() => cause), {
        retry: { count: 1, delay: () => bad as number },
      }),
    );
    await after(1000);
    // `undefined` asks for the default delay.
    if (bad === undefined) expect(await failed).toBe(cause);
    else expect(await failed).toMatchObject({ message: expect.stringContaining('retry.delay()'), cause });
  },
);
