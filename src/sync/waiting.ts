import { aDuration, aSignal } from '../common/check.js';
import { TimeoutError } from '../common/errors.js';
import type { Clock, Stop } from '../engine/clock.js';
import { onAbort } from '../platform/abort.js';
import { audit, type WaitSubject } from '../platform/audit.js';

/** Bounds on a wait. Giving up ends the wait alone: what it waited for goes on. */
export interface WaitOptions {
  /** Give up with `TimeoutError` after this many milliseconds. */
  timeout?: number | undefined;
  /** Give up with `signal.reason` when it aborts. */
  signal?: AbortSignal | undefined;
}

export const waitRules = { timeout: aDuration, signal: aSignal };

export interface Waiter<T> {
  resolve: (value: T) => void;
  reject: (error: unknown) => void;
}

/**
 * Waits within bounds. `begin` starts the wait, and returns how to withdraw from it. The waiter hears one answer,
 * by which time no timer or listener is left.
 *
 * @returns how to give up with no answer.
 */
export function waitWithin<T>(
  { timeout, signal }: WaitOptions,
  clock: Clock,
  subject: WaitSubject,
  begin: (waiter: Waiter<T>) => Stop,
  waiter: Waiter<T>,
): Stop {
  const stops: Stop[] = [];
  let isOver = false;
  const stop = (): void => {
    isOver = true;
    for (const each of stops.splice(0)) each();
  };
  const answer =
    <V>(tell: (value: V) => void) =>
    (value: V): void => {
      if (isOver) return;
      stop();
      tell(value);
    };
  const reject = answer(waiter.reject);
  const timeOut = (): void =>
    reject(new TimeoutError(`${subject.title} timed out after ${timeout} ms.`, subject.details));

  if (signal?.aborted) reject(signal.reason);
  else stops.push(begin({ resolve: answer(waiter.resolve), reject }));
  if (isOver as boolean) {
    stop();
  } else {
    if (signal) stops.push(onAbort(signal, () => reject(signal.reason)));
    if (timeout !== undefined) stops.push(clock.after(timeout, timeOut));
    if (audit.wait) stops.push(audit.wait(subject, stop));
  }
  return stop;
}
