import { captureContext } from '../platform/async-context.js';
import { asyncHooks, type AsyncStore } from '../platform/globals.js';
import type { Attempt } from './attempt.js';
import type { Pass } from './plan.js';

/** On whose behalf the code on the stack runs: a task's attempt, or a `recover`. */
export interface Frame {
  /** Undefined once the attempt has ended. */
  readonly running: Attempt | undefined;
  readonly pass: Pass | undefined;
}

let current: Frame | undefined;
let acrossAwait: AsyncStore<Frame | undefined> | undefined;

export function currentFrame(): Frame | undefined {
  return current ?? acrossAwait?.getStore();
}

/** Calls `fn` in `frame`. What it goes on to do after an `await` is in `later`, if that is tracked. */
export function inFrame<A, R>(frame: Frame | undefined, fn: (arg: A) => R, arg: A, later = frame): R {
  const outer = current;
  current = frame;
  try {
    return acrossAwait ? acrossAwait.run(later, fn, arg) : fn(arg);
  } finally {
    current = outer;
  }
}

/** Ties `fn` to the caller's async context and frame, for calling it later from a drain. */
export function bindToCaller(fn: () => void): () => void {
  const context = captureContext();
  const frame = currentFrame();
  return () => context.runInAsyncScope(() => inFrame(frame, fn, undefined), undefined, undefined);
}

/**
 * Makes `currentQueue()`, the assertions, `getSpecific`, `reentrant`, `close()` and the deadlock check know a
 * task after an `await` too, from now on. It is opt-in because on Node 20 it slows every promise in the process.
 *
 * @throws Error where there is no `AsyncLocalStorage`, as in a browser.
 */
export function trackQueuesAcrossAwait(): void {
  if (!asyncHooks) throw new Error('trackQueuesAcrossAwait() needs AsyncLocalStorage: Node 20.16 or later.');
  acrossAwait ??= new asyncHooks.AsyncLocalStorage();
}
