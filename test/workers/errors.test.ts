import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Piscina } from 'piscina';
import { fromWorkerpool, WorkerError, WorkerQueue, type Pool } from 'rx-dispatch/workers';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import workerpool from 'workerpool';
import { errorOf } from '../support/helpers.js';

const folder = mkdtempSync(join(tmpdir(), 'rx-dispatch-errors-'));
afterAll(() => rmSync(folder, { recursive: true }));

const files = {
  'package.json': '{ "type": "module" }',
  'jobs.js': `
    export function convert({ attempts, failures, code }) {
      if (Atomics.add(attempts, 0, 1) >= failures) return 'converted';
      throw Object.assign(new Error('no'), { name: 'FileError', code, status: 503 });
    }
    export function raise(value) {
      throw value;
    }
    export function raiseWith(fields) {
      throw Object.assign(new Error('no'), fields);
    }`,
  'workerpool-jobs.js': `
    import workerpool from ${JSON.stringify(new URL('../../node_modules/workerpool/src/index.js', import.meta.url))};
    import * as jobs from './jobs.js';
    workerpool.worker({ ...jobs });`,
};
for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);

function onPiscina(file: string): Pool {
  const pool = new Piscina({ filename: join(folder, file), minThreads: 1, maxThreads: 1, execArgv: [] });
  onTestFinished(() => pool.destroy());
  return pool;
}

function onWorkerpool(file: string): Pool {
  const pool = workerpool.pool(join(folder, file), { maxWorkers: 1, workerThreadOpts: { execArgv: [] } });
  onTestFinished(async () => void (await pool.terminate()));
  return fromWorkerpool(pool);
}

/** Fails twice with `code`, and then succeeds. */
function convert(pool: Pool, code: string) {
  const attempts = new Int32Array(new SharedArrayBuffer(4));
  const when = (error: NodeJS.ErrnoException) => error.code === 'EBUSY';
  return new WorkerQueue(pool).call(
    'convert',
    { attempts, failures: 2, code },
    { retry: { when, delay: 0 } },
  );
}

it.each([
  ['piscina', () => onPiscina('jobs.js')],
  ['workerpool', () => onWorkerpool('workerpool-jobs.js')],
])('%s keeps the name and the fields of an error for retry.when', async (_, createPool) => {
  const pool = createPool();
  expect(await convert(pool, 'EBUSY')).toBe('converted');
  expect(await errorOf(convert(pool, 'ENOENT'))).toMatchObject({
    name: 'FileError',
    message: 'no',
    code: 'ENOENT',
    status: 503,
    stack: expect.stringContaining('jobs.js'),
  });
});

it('workerpool empties a nested field, and loses its thread to one that JSON cannot hold', async () => {
  const queue = new WorkerQueue(onWorkerpool('workerpool-jobs.js'));
  expect(await errorOf(queue.call('raiseWith', { response: { status: 503 } }))).toHaveProperty(
    'response',
    {},
  );
  await expect(queue.call('raiseWith', { size: 1n })).rejects.toThrow(WorkerError);
});

it('piscina fails with any thrown primitive', async () => {
  const queue = new WorkerQueue(onPiscina('jobs.js'));
  for (const value of [null, undefined, 0, NaN, '', false, 'no', 5]) {
    await expect(queue.call('raise', value)).rejects.toBe(value);
  }
});

it('workerpool takes a thrown NaN or Infinity for a result, and keeps no null and no truthy primitive', async () => {
  const queue = new WorkerQueue(onWorkerpool('workerpool-jobs.js'));
  // The thread sends these as JSON's null, so the reply is the same as for `return null`.
  for (const value of [NaN, Infinity]) expect(await queue.call('raise', value)).toBeNull();
  for (const value of [null, undefined])
    await expect(queue.call('raise', value)).rejects.toThrow(WorkerError);
  for (const value of ['no', 5]) expect((await errorOf(queue.call('raise', value))).message).toBe('');
});
