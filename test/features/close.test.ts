import { first, firstValueFrom, observeOn, of, Subject } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { latestMap } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { errorOf, outcomes, sleep } from '../support/helpers.js';

describe('close', () => {
  it('refuses new tasks here and below, and finishes the accepted ones and what they submit', async () => {
    const queue = new ConcurrentQueue({ label: 'q' });
    const child = new SerialQueue({ label: 'child', target: queue });
    const elsewhere = new SerialQueue();
    const accepted = queue.run(() => elsewhere.run(() => child.run(() => 'nested')), { key: 'k', delay: 1 });
    const closed = queue.close();
    const refused = [
      child.run(() => {}),
      queue.run(() => {}, { key: 'k', onDuplicate: 'replace' }),
      elsewhere.run(() => queue.run(() => {})),
    ];
    expect((await errorOf(refused[0]!)).message).toBe(
      'Queue "child": a task was refused, because "q" is closed.',
    );
    expect(await outcomes([accepted, ...refused])).toEqual([
      'nested',
      ...refused.map(() => 'QueueClosedError'),
    ]);
    await closed;
    await queue.close();
  });

  it('runs a notification that was asked for before', async () => {
    const queue = new SerialQueue();
    let notified = false;
    queue.dispatch(() => {}).notify(queue, () => (notified = true));
    await queue.close();
    expect(notified).toBe(true);
  });

  it('drops no scheduler action, and nor does cancelAll', async () => {
    const queue = new SerialQueue();
    await queue.close();
    const value = firstValueFrom(of(1).pipe(observeOn(queue)));
    queue.cancelAll();
    expect(await value).toBe(1);
  });

  it("waits for latestMap's last value", async () => {
    const queue = new SerialQueue();
    const saved: number[] = [];
    const edits = new Subject<number>();
    edits.pipe(latestMap(queue, (edit) => sleep(5).then(() => saved.push(edit)))).subscribe();
    edits.next(1);
    await queue.events$.pipe(first(({ type }) => type === 'started')).forEach(() => {});
    edits.next(2);
    await queue.close();
    expect(saved).toEqual([1, 2]);
  });
});
