import { EMPTY, lastValueFrom, of } from 'rxjs';
import * as core from 'rx-dispatch/core';
import { ConcurrentQueue, Guarded, Quota, SerialQueue, WorkItem } from 'rx-dispatch/core';
import { chain, dispatchFrom, dispatchMap, latestMap, orderedMap, runOn } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';

const ALL = Object.values(core).filter((value): value is core.Feature => 'parts' in Object(value));
const allBut = (feature: core.Feature) => ALL.filter((each) => each !== feature);
const work = () => of('done');

const needs = (what: string, { name }: core.Feature) =>
  new TypeError(
    `Queue "api": "${what}" needs a feature. Import { ${name} } from 'rx-dispatch/core', and add it to the queue's "features".`,
  );

it('names each feature as it is exported', () => {
  expect(ALL).toHaveLength(12);
  for (const feature of ALL) expect(core[feature.name as 'keys']).toBe(feature);
});

it.each([
  ['backlog', { limit: 1 }, core.backlogs],
  ['rateLimit', { limit: 1, per: 1 }, core.rateLimits],
  ['onDeadlock', 'error', core.deadlockCheck],
  ['fair', true, core.fairness],
])('refuses the queue option %s without its feature', (name, value, feature) => {
  const create = (features: core.Feature[]) => new ConcurrentQueue({ label: 'api', features, [name]: value });
  expect(() => create([])).toThrow(needs(name, feature));
  expect(() => create(allBut(feature))).toThrow(needs(name, feature));
  expect(create([feature]).label).toBe('api');
});

it.each<[string, core.Feature, (queue: ConcurrentQueue) => unknown]>([
  ['dispatch()', core.workItems, (queue) => queue.barrier.dispatch(work)],
  ['events$', core.events, (queue) => queue.events$],
  ['state$', core.events, (queue) => queue.state$],
  ['describe()', core.descriptions, (queue) => queue.describe()],
  ['close()', core.closing, (queue) => queue.close()],
])('refuses %s without its feature', (name, feature, use) => {
  const create = (features: core.Feature[]) => new ConcurrentQueue({ label: 'api', features });
  expect(() => use(create([]))).toThrow(needs(name, feature));
  expect(() => use(create(allBut(feature)))).toThrow(needs(name, feature));
  expect(use(create([feature]))).toBeDefined();
});

describe.each([
  ['retry', {}, core.retries],
  ['key', 0, core.keys],
  ['onDuplicate', 'replace', core.keys],
  ['reentrant', true, core.reentrancy],
])('the task option %s', (name, value, feature) => {
  const options = { [name]: value };

  it.each<[string, (queue: core.Queue) => unknown]>([
    ['run', (queue) => queue.run(work, options)],
    ['defer', (queue) => lastValueFrom(queue.defer(work, options))],
    ['dispatch of an item', (queue) => queue.dispatch(new WorkItem(work, options)).wait()],
    ['runOn', (queue) => lastValueFrom(work().pipe(runOn(queue, options)))],
    ['dispatchMap', (queue) => lastValueFrom(of(1).pipe(dispatchMap(queue, work, options)))],
    ['orderedMap', (queue) => lastValueFrom(of(1).pipe(orderedMap(queue, work, () => options)))],
    ['latestMap', (queue) => lastValueFrom(of(1).pipe(latestMap(queue, work, options)))],
    ['chain', (queue) => lastValueFrom(of(1).pipe(chain(queue, [work], options)))],
    ['dispatchFrom', (queue) => lastValueFrom(dispatchFrom(queue, [1], work, options))],
  ])('needs its feature in %s', async (_, use) => {
    const bare = new SerialQueue({ label: 'api', features: allBut(feature) });
    await expect(async () => use(bare)).rejects.toThrow(needs(name, feature));
    expect(bare.waiting + bare.running).toBe(0);
    expect(await use(new SerialQueue({ features: [feature] }))).toBe('done');
  });
});

it.each([dispatchMap, orderedMap, latestMap as typeof dispatchMap])(
  'does not let catchError hide a missing feature of a queue that a function chooses (%o)',
  async (map) => {
    const chosen = () => new SerialQueue({ label: 'api' });
    const saved = of(1).pipe(map(chosen, work, { retry: {}, catchError: () => EMPTY }));
    await expect(lastValueFrom(saved)).rejects.toThrow(needs('retry', core.retries));
  },
);

it('refuses a view, and a Guarded, an option without its feature', async () => {
  expect(() => new SerialQueue({ label: 'api' }).with({ retry: {} })).toThrow(needs('retry', core.retries));
  expect(() => new Guarded(0, { label: 'api' }).read(work, { retry: {} })).toThrow(
    needs('retry', core.retries),
  );
  expect(await new Guarded(0, { features: [core.retries] }).read(work, { retry: {} })).toBe('done');
});

it('takes an option that is switched off, which asks nothing of a feature', async () => {
  const queue = new ConcurrentQueue({ fair: false, rateLimit: undefined });
  expect(await queue.run(work, { reentrant: false, retry: undefined, key: undefined })).toBe('done');
});

it('does not give a queue the features of its target', () => {
  const target = new ConcurrentQueue({ features: ALL });
  expect(() => new SerialQueue({ label: 'api', target }).run(work, { retry: {} })).toThrow(
    needs('retry', core.retries),
  );
});

it('leaves a quota and a work item usable after a refusal', async () => {
  const quotas = [new Quota({ limit: 1, per: 1 })];
  expect(() => new SerialQueue({ quotas, backlog: { limit: 1 } })).toThrow('needs a feature');
  const item = new WorkItem(work, { retry: {} });
  expect(() => new SerialQueue().dispatch(item)).toThrow('needs a feature');
  expect(await new SerialQueue({ quotas, features: [core.retries] }).dispatch(item).wait()).toBe('done');
});

it.each([
  [core.retries, /"features" must be an array of features/],
  [['retries'], /"features\[0\]" must be a feature from 'rx-dispatch\/core', but is "retries"/],
  [[core.keys, undefined], /"features\[1\]" must be a feature/],
  [[{ name: 'retries' }], /"features\[0\]" must be a feature/],
])('refuses what is no list of features (%#)', (features, message) => {
  expect(() => new SerialQueue({ features: features as never })).toThrow(message);
});
