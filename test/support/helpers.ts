import { config } from 'rxjs';
import { expect, onTestFinished } from 'vitest';
import type { DispatchQueue, TaskContext } from 'rx-dispatch';

/** Long enough for every queue to start all it can, and for RxJS to report what is unhandled. */
export async function settle() {
  for (let turn = 0; turn < 5; turn++) await sleep(0);
  // A browser holds a timer back for 4 ms if other timers have led to it, so the turns above may have overtaken one.
  if (typeof window !== 'undefined') await sleep(5);
}

export const sleep = (ms: number) => new Promise<void>((resolve) => setTimeout(resolve, ms));

/** Work that ends when the test says so. */
export function latch<T = void>() {
  let open!: (value: T) => void;
  let fail!: (error: unknown) => void;
  const promise = new Promise<T>((resolve, reject) => ((open = resolve), (fail = reject)));
  return { wait: () => promise, open, fail };
}

/** The error that a promise rejects with, or the string "resolved". */
export const errorOf = (promise: Promise<unknown>) =>
  promise.then(
    () => 'resolved' as never,
    (error: Error) => error,
  );

/** How each promise ends: its value, or its error's name. */
export const outcomes = (promises: Promise<unknown>[]) =>
  Promise.all(promises.map((promise) => promise.catch((error) => error?.name ?? error)));

/** Collects what RxJS reports as unhandled, until the test ends. */
export function collectUnhandled() {
  const errors: unknown[] = [];
  config.onUnhandledError = (error) => errors.push(error);
  onTestFinished(() => void (config.onUnhandledError = null));
  return errors;
}

export const thrower = (error: unknown) => (): never => {
  throw error;
};

/** Nothing is left in the queue, and it still works. */
export async function expectClean(queue: DispatchQueue) {
  await queue.whenIdle();
  expect([queue.running, queue.waiting, queue.isSuspended]).toEqual([0, 0, false]);
  expect(await queue.barrier.run(() => 'works')).toBe('works');
}

/** Work that rejects with "failed" so many times, and then resolves to "done". */
export const failing =
  (times: number) =>
  async ({ attempt }: TaskContext) => {
    if (attempt <= times) throw 'failed';
    return 'done';
  };
