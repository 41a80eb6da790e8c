import { execFileSync } from 'node:child_process';
import { getEventListeners } from 'node:events';
import { ConcurrentQueue, SerialQueue, type DispatchQueue } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { settle } from '../support/helpers.js';

async function collect() {
  await settle();
  gc!();
  await settle();
}

it('lets an idle queue be collected while its target lives', async () => {
  const target = new ConcurrentQueue();
  const use = async (queue: DispatchQueue) => (await queue.run(() => {}), new WeakRef(queue));
  const reference = await use(new SerialQueue({ target, rateLimit: { limit: 1, per: 60_000 } }));
  await collect();
  expect([reference.deref(), target.running]).toEqual([undefined, 0]);
});

it('lets the process exit when the queues are idle', () => {
  const program = `
    import { SerialQueue } from './src/index.ts';
    const queue = new SerialQueue({ rateLimit: { limit: 1, per: 3_600_000 } });
    console.log(await queue.run(() => 'done', { timeout: 3_600_000 }));`;
  const output = execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', program], {
    timeout: 50_000,
  });
  expect(String(output)).toBe('done\n');
});

it('puts one listener on a signal that many tasks share, and takes it off again', async () => {
  const queue = new SerialQueue();
  const { signal } = new AbortController();
  const all = Promise.all(Array.from({ length: 100 }, () => queue.run(() => {}, { signal })));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await all;
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
});
