import { Observable, of, timer } from 'rxjs';
import { currentQueue, SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';

it('is outside the task downstream of an operator, and inside it in a scheduler action', async () => {
  const queue = new SerialQueue();
  const where = (source: Observable<unknown>) =>
    new Promise((resolve) => source.subscribe(() => resolve(currentQueue())));
  expect(await where(of(1).pipe(runOn(queue)))).toBeUndefined();
  expect(await where(timer(0, queue))).toBe(queue);
});
