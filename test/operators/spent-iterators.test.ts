import { defer, retry, take, type Observable } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { dispatchFrom, dispatchMap, pullFrom } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { useFakeTime, valuesOf } from '../support/fake-time.js';

const warnings = useFakeTime();

function* numbers() {
  yield* [1, 2, 3, 4, 5];
}

/** Work that fails once, at the first value. */
function failsOnce() {
  let hasFailed = false;
  return async (n: number) => (hasFailed ? n : ((hasFailed = true), Promise.reject('failed')));
}

describe.each<
  [string, (items: Iterable<number>, work: (n: number) => Promise<number>) => Observable<number>]
>([
  ['pullFrom', (items, work) => pullFrom(items, { buffer: 1 }).pipe(dispatchMap(new SerialQueue(), work))],
  ['dispatchFrom', (items, work) => dispatchFrom(new SerialQueue(), items, work)],
])('%s', (name, create) => {
  it('warns if retry() finds the generator closed', async () => {
    expect(await valuesOf(create(numbers(), failsOnce()).pipe(retry(1)))).toEqual([]);
    expect(warnings).toEqual([expect.stringMatching(`^rx-dispatch: ${name} was subscribed to again.*defer`)]);
  });

  it('loses nothing with the generator in defer', async () => {
    const work = failsOnce();
    expect(await valuesOf(defer(() => create(numbers(), work)).pipe(retry(1)))).toEqual([1, 2, 3, 4, 5]);
    expect(warnings).toEqual([]);
  });

  it('does not warn of an iterator that had ended, or that goes on after it was closed', async () => {
    const ended = create(numbers(), async (n) => n);
    const goesOn = create(
      Object.assign([1, 2, 3, 4, 5].values(), { return: () => ({ done: true }) }),
      async (n) => n,
    );
    await valuesOf(ended);
    await valuesOf(goesOn.pipe(take(1)));
    expect([await valuesOf(ended), await valuesOf(goesOn)]).toEqual([[], expect.arrayContaining([5])]);
    expect(warnings).toEqual([]);
  });
});
