import { lastValueFrom, of, Subject, toArray } from 'rxjs';
import { KeyedQueues, QueueClosedError, SerialQueue } from 'rx-dispatch';
import { latestMap, type LatestMapOptions } from 'rx-dispatch/operators';
import { describe, expect, it, vi } from 'vitest';
import { useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';

const warnings = useFakeTime();

describe('the autosave of several documents', () => {
  /** The edits A1, B1, A2 and C1 come a millisecond apart, and each document has a queue. */
  async function autosave(options?: LatestMapOptions<string>) {
    const documents = new KeyedQueues(() => new SerialQueue());
    const edits = new Subject<string>();
    const saved: string[] = [];
    const save = (edit: string) => sleep(10).then(() => saved.push(edit));
    edits.pipe(latestMap((edit) => documents.get(edit[0]), save, options)).subscribe();
    for (const edit of ['A1', 'B1', 'A2', 'C1']) {
      edits.next(edit);
      await vi.advanceTimersByTimeAsync(1);
    }
    await vi.runAllTimersAsync();
    return saved;
  }

  it('saves every edit with by', async () => {
    expect(await autosave({ by: (edit) => edit[0] })).toEqual(['A1', 'B1', 'C1', 'A2']);
    expect(warnings).toEqual([]);
  });

  it('gets one warning that names by, without it', async () => {
    expect(await autosave()).toEqual(['A1', 'C1']);
    expect(warnings).toEqual([expect.stringMatching(/^rx-dispatch: latestMap has dropped a value .* "by"/)]);
  });

  it.each<[string, LatestMapOptions<string>]>([
    ['by says that the newest wins', { by: () => 0 }],
    ['merge keeps the older value', { merge: (a, b) => a + b }],
  ])('gets no warning if %s', async (_, options) => {
    expect(await autosave(options)).toHaveLength(2);
    expect(warnings).toEqual([]);
  });

  it('gets the warning if the documents differ by the option key', async () => {
    const options = (edit: string) => ({ key: edit[0] });
    const latest = latestMap(new SerialQueue(), (edit: string) => [edit], options);
    expect(await lastValueFrom(of('A1', 'B1').pipe(latest, toArray()))).toEqual(['B1']);
    expect(warnings).toHaveLength(1);
  });
});

it('gives no warning for views of one queue', async () => {
  const queue = new SerialQueue();
  const latest = latestMap(
    (priority: number) => queue.with({ priority }),
    (priority) => [priority],
  );
  expect(await lastValueFrom(of(1, 2).pipe(latest, toArray()))).toEqual([2]);
  expect(warnings).toEqual([]);
});

it('asks a function for its options once for each value', async () => {
  const options = vi.fn(() => ({}));
  await lastValueFrom(of(1, 2, 3).pipe(latestMap(new SerialQueue(), (n) => [n], options)));
  expect(options).toHaveBeenCalledTimes(3);
});

it('runs no value that comes after close(), and keeps the value that waits', async () => {
  const queue = new SerialQueue();
  const edits = new Subject<string>();
  const results: unknown[] = [];
  const catchError = (error: unknown) => [error];
  edits
    .pipe(latestMap(queue, (edit) => sleep(10).then(() => edit), { catchError }))
    .subscribe({ next: (result) => results.push(result), error: (error) => results.push(error) });
  edits.next('first');
  await vi.advanceTimersByTimeAsync(1);
  edits.next('second');
  void queue.close();
  edits.next('third');
  await vi.runAllTimersAsync();
  expect(results).toEqual(['first', 'second', expect.any(QueueClosedError)]);
});

it('reports only the newcomer if a merged value is refused, and the whole if it fails later', async () => {
  const queue = new SerialQueue();
  const edits = new Subject<string>();
  const failed: string[] = [];
  const catchError = (_: unknown, edit: string) => (failed.push(edit), []);
  const options = (_: string, priority: number) => ({
    priority,
    catchError,
    merge: (a: string, b: string) => a + b,
  });
  // A function picks the queue, so its refusal is one value's and no stop.
  edits
    .pipe(
      latestMap(
        () => queue,
        () => Promise.reject('failed'),
        options,
      ),
    )
    .subscribe();
  edits.next('a');
  edits.next('b');
  void queue.close();
  edits.next('c');
  await vi.runAllTimersAsync();
  expect(failed).toEqual(['c', 'ab']);
});
