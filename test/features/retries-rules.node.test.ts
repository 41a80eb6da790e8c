import { execFileSync } from 'node:child_process';
import { SerialQueue } from 'rx-dispatch';
import { retryWithSuspend } from 'rx-dispatch/operators';
import { expect, it, onTestFinished, vi } from 'vitest';

it.each([
  [[{}, { count: -1 }], '"retry[1].count" must be'],
  [[undefined], '"retry[0]" must be an object'],
  [[{ timeout: 1 }], 'unknown option "retry[0].timeout"'],
  [
    { binding: true, suspend: false },
    '"retry.binding" means that a queue is held, but "retry.suspend" is false',
  ],
  [{ resetOnSuccess: 1 }, 'resetOnSuccess" must be true or false, but is 1'],
  [{ resumeOn: 'end' }, 'must be "complete" or "value" or "start", but is "end"'],
])('refuses the rules %j', (retry, message) => {
  const queue = new SerialQueue();
  expect(() => queue.run(() => {}, { retry: retry as never })).toThrow(message);
  expect(() => retryWithSuspend(queue, retry as never)).toThrow(message);
});

it.each([0, 2])('takes %i for the count of a task, as a view does', async (count) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const queue = new SerialQueue();
  const works = [0, 1].map(() => vi.fn(() => Promise.reject('no')));
  const ended = Promise.allSettled([
    queue.run(works[0]!, { retry: count }),
    queue.with({ retry: count }).run(works[1]!),
  ]);
  await vi.runAllTimersAsync();
  await ended;
  expect(works.map(({ mock }) => mock.calls.length)).toEqual([count + 1, count + 1]);
});

/** Runs `rest` in a process whose queue has just been told to wait for `delay`. */
function afterRefusal(delay: number, rest: string) {
  const program = `
    import { SerialQueue } from './src/index.ts';
    const queue = new SerialQueue();
    const retry = { count: 0, binding: true, delay: ${delay} };
    await queue.run(() => Promise.reject('429'), { retry }).catch(() => {});
    ${rest}`;
  const flags = ['--import', 'tsx', '--input-type=module', '-e', program];
  return String(execFileSync(process.execPath, flags, { timeout: 50_000 }));
}

it('lets the process exit under a binding delay, once no task waits', () => {
  const givesUp = 'await queue.run(() => {}, { maxWait: 10 }).catch(() => console.log(queue.isSuspended));';
  expect(afterRefusal(3_600_000, givesUp)).toBe('true\n');
});

it('keeps the process alive under a binding delay while a task waits', () => {
  expect(afterRefusal(300, "console.log(await queue.run(() => 'ran'));")).toBe('ran\n');
});
