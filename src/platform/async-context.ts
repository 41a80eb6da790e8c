import { asyncHooks, host } from './globals.js';

/** An async context, kept for later: the `AsyncLocalStorage` stores on Node, and the zone under zone.js. */
export interface AsyncContext {
  runInAsyncScope<A, R>(fn: (arg: A) => R, self: undefined, arg: A): R;
}

export const noContext: AsyncContext = { runInAsyncScope: (fn, _, arg) => fn(arg) };

const captureStores = (): AsyncContext =>
  asyncHooks ? new asyncHooks.AsyncResource('RxDispatch') : noContext;

const storesAtLoad = /* @__PURE__ */ captureStores();

/** The caller's async context or, if `detached`, one that holds nothing of the caller's. */
export function captureContext(detached = false): AsyncContext {
  // Each detached task gets a resource of its own, or one task's `enterWith` would reach the next.
  const stores = detached
    ? storesAtLoad.runInAsyncScope(captureStores, undefined, undefined)
    : captureStores();
  const zone = host.Zone?.[detached ? 'root' : 'current'];
  if (!zone) return stores;
  return {
    runInAsyncScope: (fn, _, arg) => stores.runInAsyncScope(() => zone.run(fn, undefined, [arg]), _, arg),
  };
}
