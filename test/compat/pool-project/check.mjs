// Runs in a project that has the packed package and one pool: node check.mjs <pool>
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { fromWorkerpool, WorkerQueue } from 'rx-dispatch/workers';

const name = process.argv[2];
const here = (file) => fileURLToPath(new URL(file, import.meta.url));
const sharedCounter = () => new Int32Array(new SharedArrayBuffer(4));
const { default: library } = await import(name);

function onPiscina(size) {
  const pool = new library({ filename: here('jobs.cjs'), maxThreads: size });
  return [new WorkerQueue(pool), () => pool.destroy()];
}

function onWorkerpool(size) {
  const pool = library.pool(here('workerpool-worker.mjs'), { maxWorkers: size });
  return [new WorkerQueue(fromWorkerpool(pool)), () => pool.terminate()];
}

/** A call that never ends fails here. */
setTimeout(() => assert.fail('The check hangs.'), 30_000).unref();

if (name === 'piscina') {
  // The CommonJS build has to find the file for piscina's threads too.
  const required = createRequire(import.meta.url)('rx-dispatch/workers');
  const pool = new library({ filename: here('jobs.cjs'), maxThreads: 1 });
  await assert.rejects(new required.WorkerQueue(pool).call('fail', 'no good'), { code: 'EBUSY' });
  await pool.destroy();
}

const [queue, end] = (name === 'piscina' ? onPiscina : onWorkerpool)(2);

// Results, and the limit: two calls overlap, and no more.
let mostRunning = 0;
queue.state$.subscribe(({ running }) => (mostRunning = Math.max(mostRunning, running)));
const meeting = sharedCounter();
const calls = [queue.call('meet', meeting), queue.call('meet', meeting), queue.call('double', 2)];
assert.deepEqual(await Promise.all(calls), [true, true, 4]);
assert.equal(mostRunning, 2);

const bytes = Uint8Array.of(1, 2, 3);
assert.equal(await queue.call('sum', bytes, { transferList: [bytes.buffer] }), 6);
assert.equal(bytes.length, 0);

// Errors: the function's own, and the pool's.
await assert.rejects(queue.call('fail', 'no good'), { message: 'no good', code: 'EBUSY' });
for (const value of [0, '', false, ...(name === 'piscina' ? [null] : [])])
  await assert.rejects(queue.call('raise', value));
assert.equal(await queue.call('echo', null), null);
await assert.rejects(queue.call('tripel', 1), { name: 'WorkerError', message: /exports no function/ });
await assert.rejects(queue.call('double', Symbol()), { name: 'WorkerError', message: /cannot be sent/ });
await assert.rejects(queue.call('exit'), { name: 'WorkerError', message: /its thread ended/ });

// Cancelling stops a busy loop. The next call is unharmed, whether it waits for that slot or takes the other.
for (const concurrency of [1, 2]) {
  queue.concurrency = concurrency;
  const counter = sharedCounter();
  const controller = new AbortController();
  const spinning = queue.call('spin', counter, { signal: controller.signal });
  while (Atomics.load(counter, 0) === 0) await sleep(5);
  controller.abort(new Error('enough'));
  await assert.rejects(spinning, { message: 'enough' });
  assert.equal(await queue.call('double', 2), 4);
  await sleep(300);
  const stoppedAt = Atomics.load(counter, 0);
  await sleep(50);
  assert.equal(Atomics.load(counter, 0), stoppedAt);
}

await queue.close();
await end();
