import { Observable, Subject, throwError } from 'rxjs';
import { ConcurrentQueue, DispatchGroup, SerialQueue, type DispatchQueue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { collectUnhandled, expectClean, failing, outcomes, settle, thrower } from '../support/helpers.js';

const brokenNotifier = () => new Observable<never>(() => thrower('teardown'));

describe.each([false, true])('a notifier whose teardown throws (suspend: %s)', (suspend) => {
  const ways: Record<string, (queue: DispatchQueue, group: DispatchGroup, abort: AbortController) => void> = {
    cancelAll: (queue) => queue.cancelAll(),
    'cancelAll of the waiting tasks': (queue) => queue.cancelAll({ running: false }),
    'a group': (_, group) => group.cancel(),
    'a signal': (_, __, abort) => abort.abort(),
  };

  it.each(Object.keys(ways))(
    'stops no task from being cancelled by %s, and is reported once',
    async (way) => {
      const unhandled = collectUnhandled();
      const [queue, group, abort] = [new SerialQueue(), new DispatchGroup(), new AbortController()];
      const options = { group, signal: abort.signal };
      const [ran, cancelled]: string[][] = [[], []];
      queue.events$.subscribe(({ type, task }) => type === 'cancelled' && cancelled!.push(task.label!));
      const results = outcomes([
        queue.run(failing(1), { ...options, label: 'a', retry: { suspend, delay: brokenNotifier } }),
        ...['b', 'c'].map((label) => queue.run(() => ran!.push(label), { ...options, label })),
      ]);
      await settle();

      ways[way]!(queue, group, abort);
      expect(cancelled).toEqual(['a', 'b', 'c']);
      expect(await results).toEqual(['AbortError', 'AbortError', 'AbortError']);
      await expectClean(queue);
      await settle();
      expect(ran).toEqual([]);
      expect(unhandled.map(String)).toEqual([expect.stringContaining('teardown')]);
    },
  );

  it('lets the retry go on when it fires, and is reported once', async () => {
    const unhandled = collectUnhandled();
    const [queue, fire] = [new SerialQueue(), new Subject<void>()];
    const delay = () =>
      new Observable<void>((subscriber) => {
        fire.subscribe(() => subscriber.next());
        return thrower('teardown');
      });
    const result = queue.run(failing(1), { retry: { suspend, delay } });
    await settle();
    fire.next();
    expect(await result).toBe('done');
    await settle();
    expect(unhandled.map(String)).toEqual([expect.stringContaining('teardown')]);
  });
});

it('cancels all tasks though the teardown of a recover() throws', async () => {
  const unhandled = collectUnhandled();
  const queue = new ConcurrentQueue({ concurrency: 1 });
  const results = outcomes([
    queue.run(() => throwError(() => 'expired'), { retry: { recover: brokenNotifier } }),
    queue.run(() => 'ran'),
  ]);
  await settle();
  queue.cancelAll();
  expect(await results).toEqual(['AbortError', 'AbortError']);
  await expectClean(queue);
  await settle();
  expect(unhandled.map(String)).toEqual([expect.stringContaining('teardown')]);
});
