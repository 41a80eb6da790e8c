// A piscina pool's calls go through piscina-thread.cjs. These test that errors gain by it, and that nothing else changes.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { WorkerError, WorkerQueue } from 'rx-dispatch/workers';
import { afterAll, expect, it, onTestFinished, vi } from 'vitest';
import { errorOf } from '../support/helpers.js';

const folder = mkdtempSync(join(tmpdir(), 'rx-dispatch-piscina-'));
afterAll(() => rmSync(folder, { recursive: true }));

const { resolve } = createRequire(import.meta.url);
const failBusy = `() => { throw Object.assign(new Error('no'), { code: 'EBUSY' }); }`;
const files = {
  'jobs.mjs': `
    import piscina from ${JSON.stringify(resolve('piscina'))};
    let calls = 0;
    let kept;
    export const count = () => ++calls;
    export const echo = (value) => value;
    export const fail = ${failBusy};
    export const moveBack = () => piscina.move((kept = Uint8Array.of(1, 2)));
    export const keptLength = () => kept.length;
    export function failRichly() {
      class ParseError extends SyntaxError {}
      ParseError.prototype.name = 'ParseError';
      const inner = Object.assign(new RangeError('inner'), { code: 'EINNER' });
      const error = new ParseError('outer', { cause: new AggregateError([inner], 'all') });
      throw Object.assign(error, { response: { status: 503 }, size: 1n, self: error, close() {} });
    }
    export const abort = () => AbortSignal.abort().throwIfAborted();
    export function keepFields() {
      throw { name: 'FileError', message: 'no', code: 'EBUSY' };
    }`,
  'computed.cjs': `Object.assign(module.exports, { ['fa' + 'il']: ${failBusy} });`,
  'function.cjs': `module.exports = ${failBusy};`,
  'default.mjs': `await 0; export default ${failBusy};`,
  'promised.mjs': `export const fail = Promise.resolve(${failBusy});`,
  // Two loaders, one for each kind of module, for a language that writes `exports.fail =` or `export const fail =` as `JOB`.
  'required.job': `JOB ${failBusy};`,
  'imported.mjs': `await 0; JOB ${failBusy};`,
  'require-hook.cjs': `require.extensions['.job'] = (module, file) =>
    module._compile(require('node:fs').readFileSync(file, 'utf8').replace('JOB', 'exports.fail ='), file);`,
  'import-hook.mjs': `export async function load(url, context, next) {
    const loaded = await next(url, context);
    if (!url.endsWith('imported.mjs')) return loaded;
    return { ...loaded, source: String(loaded.source).replace('JOB', 'export const fail =') };
  }`,
  'register.cjs': `require('node:module').register('./import-hook.mjs', require('node:url').pathToFileURL(__filename));`,
};
for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);

function poolOf(file: string, options?: ConstructorParameters<typeof Piscina>[0], Type = Piscina): Piscina {
  const pool = new Type({
    filename: join(folder, file),
    minThreads: 1,
    maxThreads: 1,
    execArgv: [],
    ...options,
  });
  onTestFinished(() => pool.destroy());
  return pool;
}

it("keeps an error's class, name, stack, causes and cloneable fields, and its thread", async () => {
  const queue = new WorkerQueue(poolOf('jobs.mjs'));
  await queue.call('count');
  const error = await errorOf(queue.call('failRichly'));
  expect(error).toBeInstanceOf(SyntaxError);
  expect([error.name, error.message]).toEqual(['ParseError', 'outer']);
  expect(error.stack).toContain('jobs.mjs');
  expect({ ...error }).toEqual({ response: { status: 503 }, size: 1n, self: error });
  expect(error.cause).toBeInstanceOf(AggregateError);
  expect(error.cause).toHaveProperty('errors.0.code', 'EINNER');
  expect(await queue.call('count')).toBe(2);
});

it('keeps the name of a DOMException', async () => {
  const error = await errorOf(new WorkerQueue(poolOf('jobs.mjs')).call('abort'));
  expect(error).toBeInstanceOf(Error);
  expect(error.name).toBe('AbortError');
});

it('passes a thrown plain object on as it is', async () => {
  const error = await errorOf(new WorkerQueue(poolOf('jobs.mjs')).call('keepFields'));
  expect(error).toStrictEqual({ name: 'FileError', message: 'no', code: 'EBUSY' });
});

it.each([
  ['computed.cjs', 'fail', []],
  ['function.cjs', 'default', []],
  ['default.mjs', 'default', []],
  ['promised.mjs', 'fail', []],
  ['required.job', 'fail', ['--require', join(folder, 'require-hook.cjs')]],
  ['imported.mjs', 'fail', ['--import', pathToFileURL(join(folder, 'register.cjs')).href]],
])('finds the function in %s', async (file, name, execArgv) => {
  await expect(new WorkerQueue(poolOf(file, { name, execArgv })).call(name)).rejects.toHaveProperty(
    'code',
    'EBUSY',
  );
});

it("names the pool's module when an export is missing", async () => {
  const error = await errorOf(new WorkerQueue(poolOf('jobs.mjs')).call('missing'));
  expect(error).toBeInstanceOf(WorkerError);
  expect(String(error.cause)).toContain('jobs.mjs');
});

it("shares the module's state with calls made on the pool itself", async () => {
  const pool = poolOf('jobs.mjs');
  await pool.run(undefined, { name: 'count' });
  expect(await new WorkerQueue(pool).call('count')).toBe(2);
});

it('moves an input and a result that went through Piscina.move', async () => {
  const queue = new WorkerQueue(poolOf('jobs.mjs'));
  const bytes = Uint8Array.of(1, 2);
  expect([await queue.call('echo', Piscina.move(bytes as never)), bytes.length]).toEqual([
    Uint8Array.of(1, 2),
    0,
  ]);
  expect([await queue.call('moveBack'), await queue.call('keptLength')]).toEqual([Uint8Array.of(1, 2), 0]);
});

it("shows piscina an input's queue options", async () => {
  const pool = poolOf('jobs.mjs');
  const run = vi.spyOn(Piscina.prototype, 'run');
  onTestFinished(() => run.mockRestore());
  await new WorkerQueue(pool).call('echo', { [Piscina.queueOptionsSymbol]: 'urgent' });
  expect(run.mock.calls[0]?.[0][Piscina.queueOptionsSymbol]).toBe('urgent');
});

it('shows the real name to a load balancer', async () => {
  const names = new Set<string>();
  const pool = poolOf('jobs.mjs', {
    loadBalancer: ({ name }, [thread]) => {
      names.add(name);
      return thread ?? null;
    },
  });
  await new WorkerQueue(pool).call('count');
  expect([...names]).toEqual(['count']);
});

it('shows the real input to a subclass that overrides run, and keeps the fields for one that does not', async () => {
  class Doubling extends Piscina {
    override run(...[input, options]: Parameters<Piscina['run']>) {
      return super.run(input * 2, options);
    }
  }
  expect(await new WorkerQueue(poolOf('jobs.mjs', {}, Doubling as never)).call('echo', 2)).toBe(4);
  const queue = new WorkerQueue(poolOf('jobs.mjs', {}, class extends Piscina {} as never));
  await expect(queue.call('fail')).rejects.toHaveProperty('code', 'EBUSY');
});
