import { AsyncLocalStorage } from 'node:async_hooks';
import { Subject, type OperatorFunction } from 'rxjs';
import { ConcurrentQueue, Quota } from 'rx-dispatch';
import { batched, batchMap, chain, dispatchMap, orderedMap } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';

useFakeTime();

const request = new AsyncLocalStorage<number>();
const firstIsSlow = (id: number) => sleep(id === 1 ? 50 : 5).then(() => id);

it.each<[string, (queue: ConcurrentQueue) => OperatorFunction<number, number>]>([
  ['dispatchMap', (queue) => dispatchMap(queue, firstIsSlow)],
  ['orderedMap', (queue) => orderedMap(queue, firstIsSlow)],
  ['chain', (queue) => chain(queue, [firstIsSlow])],
])('%s hands each result on with the stores of its own value', async (_, stage) => {
  const ids = new Subject<number>();
  const seen: string[] = [];
  ids.pipe(stage(new ConcurrentQueue())).subscribe((id) => seen.push(`${id} in ${request.getStore()}`));
  for (const id of [1, 2, 3]) request.run(id, () => ids.next(id));
  await after(50);
  expect(seen.sort()).toEqual(['1 in 1', '2 in 2', '3 in 3']);
});

const oneUnitEach = (values: unknown[]) => ({ units: values.length });
const metered = () => new ConcurrentQueue({ quotas: [new Quota({ limit: 100, per: 1, unit: 'units' })] });

it.each([{}, { cost: oneUnitEach }, { linger: 5 }, { split: () => true }])(
  "runs each batch of batched in the context that made the loader, and never in a caller's: %o",
  async (options) => {
    const seen = new Set<unknown>();
    const loadAll = async (ids: number[]) => {
      seen.add(request.getStore());
      request.enterWith(-1);
      if ('split' in options && ids.length > 1) throw new Error('Too many.');
      return ids;
    };
    const load = request.run(0, () => batched(metered(), loadAll, options));
    const asTenant = (id: number) => request.run(id, async () => [await load(id), request.getStore()].join());
    expect(await after(10, asTenant(1), asTenant(2))).toEqual(['1,1', '2,2']);
    expect(await after(10, asTenant(3))).toEqual(['3,3']);
    expect([...seen]).toEqual([0]);
  },
);

it('runs each batch of batchMap in the context of its subscriber', async () => {
  const ids = new Subject<number>();
  const seen: unknown[] = [];
  const stage = batchMap(metered(), async () => request.getStore(), { cost: oneUnitEach });
  request.run(0, () => ids.pipe(stage).subscribe((store) => seen.push(store)));
  for (const id of [1, 2]) request.run(id, () => ids.next(id));
  await after(10);
  expect(seen).toEqual([0]);
});
