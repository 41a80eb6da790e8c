import { onTestFinished } from 'vitest';
import { sleep } from './helpers.js';

/**
 * Stops the date, with real timers and turns of the event loop. Only `work` moves it, so what fits in a time slice is the
 * same on every machine.
 */
export async function countedWork() {
  // So that the test's first task opens a slice. On a busy machine one timer can overtake the turn that closes the last.
  for (let count = 0; count < 3; count++) await sleep(2);
  const start = Date.now();
  let elapsed = 0;
  const { now } = Date;
  // Not a spy, which would remember each call.
  Date.now = () => start + elapsed;
  onTestFinished(() => {
    Date.now = now;
  });
  return { work: (ms: number) => void (elapsed += ms), elapsed: () => elapsed };
}

/** Whether the promise settles within this turn of the event loop. */
export async function settlesInMicrotasks(promise: Promise<unknown>) {
  let hasSettled = false;
  void promise.finally(() => (hasSettled = true));
  for (let count = 0; count < 100; count++) await null;
  return hasSettled;
}
