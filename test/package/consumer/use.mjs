// Uses the installed package: node use.mjs <import|require> <alone|peers>
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';

const [loader, group] = process.argv.slice(2);
const require = createRequire(import.meta.url);
const load = loader === 'import' ? (name) => import(name) : async (name) => require(name);

const { from, lastValueFrom, toArray } = await load('rxjs');
const root = await load('rx-dispatch');
const workers = await load('rx-dispatch/workers');

function assertErrorNames(entry) {
  const names = Object.keys(entry).filter((name) => name.endsWith('Error'));
  assert.ok(names.length > 0);
  for (const name of names) {
    assert.equal(new entry[name]().name, name);
    assert.ok(new entry[name]() instanceof root.DispatchError, name);
  }
}

if (group === 'alone') {
  for (const peer of ['ioredis', 'piscina', 'workerpool', '@angular/core', '@sinonjs/fake-timers']) {
    assert.throws(() => require.resolve(peer), { code: 'MODULE_NOT_FOUND' });
  }
  const { orderedMap, runOn } = await load('rx-dispatch/operators');
  const { record } = await load('rx-dispatch/trace');
  const { marbles } = await load('rx-dispatch/testing');
  const queue = new root.SerialQueue({ label: 'writes' });
  const trace = record(queue);

  // With an engine for each entry, the root would not know that the operator's task is running.
  const where = from([1, 2]).pipe(
    orderedMap(queue, () => [root.currentQueue() === queue]),
    toArray(),
  );
  assert.deepEqual(await lastValueFrom(where), [true, true]);
  const slow = () => new Promise((resolve) => setTimeout(resolve, 20));
  await assert.rejects(
    lastValueFrom(from([1]).pipe(orderedMap(queue, slow, { timeout: 1 }))),
    root.TimeoutError,
  );
  await queue.whenIdle();
  trace.stop();
  assert.match(trace.toText(), /writes/);

  marbles(({ cold, expectObservable }) => {
    expectObservable(cold('-a|').pipe(runOn(new root.SerialQueue()))).toBe('-a|');
  })();
  const { queuedFetch } = await load('rx-dispatch/http');
  const fetch = queuedFetch(queue, { fetch: async () => new Response(root.currentQueue()?.label) });
  assert.equal(await (await fetch('http://api.test/')).text(), 'writes');

  // With an engine for each entry, the two would not share a tree or a main queue.
  const core = await load('rx-dispatch/core');
  const child = new core.SerialQueue({ target: queue, features: [core.keys] });
  assert.equal(await child.run(() => queue.running, { key: 'k' }), 1);
  assert.throws(() => child.describe(), /Import { descriptions } from 'rx-dispatch\/core'/);
  assert.equal(core.mainQueue, root.mainQueue);
  for (const name of ['SerialQueue', 'ConcurrentQueue', 'Guarded', 'WorkItem'])
    assert.equal(root[name].name, name);
  assertErrorNames(root);
  assertErrorNames(workers);
} else {
  const { Piscina } = await load('piscina');
  const pool = new Piscina({ filename: new URL('./jobs.mjs', import.meta.url).href, maxThreads: 1 });
  const cpu = new workers.WorkerQueue(pool);
  assert.deepEqual(
    await lastValueFrom(from([1, 2]).pipe(workers.parallelMap(cpu, 'double'), toArray())),
    [2, 4],
  );
  await assert.rejects(cpu.call('missing'), workers.WorkerError);
  await pool.destroy();

  // The client never connects, since no task is submitted. `npm run test:redis` has a server.
  const { Redis } = await load('ioredis');
  const redis = await load('rx-dispatch/redis');
  const shared = new redis.RedisQueue(new Redis({ lazyConnect: true }), { name: 'api', concurrency: 2 });
  assert.ok(shared instanceof root.ConcurrentQueue);
  assert.equal(new root.SerialQueue({ target: shared }).target, shared);
  assertErrorNames(redis);

  const { instrument } = await load('rx-dispatch/otel');
  const reported = new root.SerialQueue();
  instrument(reported);
  assert.equal(await reported.run(() => 'no SDK'), 'no SDK');

  // With an engine for each entry, a search would not see the root's queues.
  const { explore } = await load('rx-dispatch/explore');
  const stuck = () => root.mainQueue.run(() => new Promise(() => {}), { label: 'stuck' });
  await assert.rejects(explore(stuck), { name: 'ExploreError', message: /It hangs[^]*"stuck"/ });
  assert.equal(root.mainQueue.running, 0);

  // Angular has only ES modules, and outside its build its compiler has to be loaded first.
  if (loader === 'import') {
    await load('@angular/compiler');
    const { queueInterceptor } = await load('rx-dispatch/angular');
    assert.equal(queueInterceptor(new root.SerialQueue()).length, 2);
  }
}
