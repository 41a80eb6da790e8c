import { captureContext } from '../platform/async-context.js';
import type { AsyncHooks, AsyncStore } from '../platform/globals.js';
import type { Task } from './task.js';

/** On whose behalf the code on the stack runs: an attempt of a task, or something else that submits tasks. */
export interface Scope {
  readonly task: Task | undefined;
  /** False once the scope has ended. Code that it began may go on after that. */
  readonly isActive: boolean;
  /** As those of a `Task`, for a scope that has no task. */
  waits?: unknown;
  readonly holdRole?: unknown;
}

let current: Scope | undefined;
let acrossAwait: AsyncStore<Scope | undefined> | undefined;

export function currentScope(): Scope | undefined {
  return current ?? acrossAwait?.getStore();
}

/** The task of a scope, for as long as that attempt has its slot. */
export const taskOf = (scope: Scope | undefined): Task | undefined =>
  scope?.isActive ? scope.task : undefined;

/** Calls `fn` in `scope`. What `fn` goes on to do after an `await` is in the scope `later`, if scopes are tracked. */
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

/** Keeps the scope in an `AsyncLocalStorage` too, from now on. */
export function trackScopes({ AsyncLocalStorage }: AsyncHooks): void {
  acrossAwait ??= new AsyncLocalStorage();
}
