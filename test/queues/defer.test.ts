import { firstValueFrom, lastValueFrom, Observable, of, range, take, toArray } from 'rxjs';
import { SerialQueue, type TaskContext } from 'rx-dispatch';
import { chain, runOn } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { expectClean } from '../support/helpers.js';

describe('defer', () => {
  it('takes any ObservableInput', async () => {
    const queue = new SerialQueue();
    async function* letters() {
      yield* 'ab';
    }
    const read = (source: Observable<unknown>) => lastValueFrom(source.pipe(toArray()));
    expect(await read(queue.defer(() => [1, 2]))).toEqual([1, 2]);
    expect(await read(queue.defer(async () => [1, 2]))).toEqual([[1, 2]]);
    expect(await read(queue.defer(letters))).toEqual(['a', 'b']);
    await expect(read(queue.defer(() => 5 as never))).rejects.toThrow(TypeError);
    await expect(
      read(
        queue.defer(async function* () {
          yield 1;
          throw 'late';
        }),
      ),
    ).rejects.toBe('late');
  });

  it.each<
    [
      string,
      (queue: SerialQueue, work: (context: TaskContext) => Promise<AbortSignal>) => Observable<AbortSignal>,
    ]
  >([
    ['a task', (queue, work) => queue.defer(work)],
    ['a chain', (queue, work) => of(1).pipe(chain(queue, [(_, context) => work(context)]))],
  ])("has ended when a promise's value comes, so taking that does not cancel %s", async (_, create) => {
    const signal = await firstValueFrom(create(new SerialQueue(), async (context) => context.signal));
    expect(signal.aborted).toBe(false);
  });

  it('stops a synchronous source that never ends', async () => {
    const queue = new SerialQueue();
    expect(await lastValueFrom(range(0, Infinity).pipe(runOn(queue), take(3)))).toBe(2);
    await expectClean(queue);
  });

  it.each([0, 1])('frees the slot only after teardown (a source of %i ms)', async (ms) => {
    const queue = new SerialQueue();
    const order: string[] = [];
    const source = new Observable((subscriber) => {
      if (ms) setTimeout(() => subscriber.complete(), ms);
      else subscriber.complete();
      return () => order.push(`teardown with ${queue.running} running`);
    });
    source
      .pipe(runOn(queue))
      .subscribe({ complete: () => order.push(`complete with ${queue.running} running`) });
    await queue.run(() => order.push('next'));
    expect(order).toEqual(['teardown with 1 running', 'complete with 0 running', 'next']);
  });
});
