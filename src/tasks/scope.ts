import { captureContext } from '../platform/async-context.js';
import { asyncHooks, type AsyncStore } from '../platform/globals.js';
import type { Task } from './task.js';

/** On whose behalf the code on the stack runs: an attempt of a task, or something else that submits tasks. */
export interface Scope {
  readonly task: Task | undefined;
  /** False once it has ended. Code that it began may go on after that. */
  readonly isActive: boolean;
  /** As `Task.waits`, if it has no task. */
  waits?: unknown;
}

let current: Scope | undefined;
let acrossAwait: AsyncStore<Scope | undefined> | undefined;

export function currentScope(): Scope | undefined {
  return current ?? acrossAwait?.getStore();
}

/** The task of a scope, for as long as that attempt has its slot. */
export const taskOf = (scope: Scope | undefined): Task | undefined =>
  scope?.isActive ? scope.task : undefined;

/** Calls `fn` in `scope`. What it goes on to do after an `await` is in `later`, if that is tracked. */
export function inScope<A, B>(
  scope: Scope | undefined,
  fn: (a: A, b: B) => void,
  a: A,
  b: B,
  later = scope,
): void {
  const outer = current;
  current = scope;
  try {
    if (acrossAwait) acrossAwait.run(later, fn, a, b);
    else fn(a, b);
  } finally {
    current = outer;
  }
}

/** Binds `fn` to the caller's async context and scope, for calling it later from a drain. */
export function bindToCaller(fn: () => void): () => void {
  const context = captureContext();
  const scope = currentScope();
  return () => context.runInAsyncScope(() => inScope(scope, fn, undefined, undefined), undefined, undefined);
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
