import { asyncHooks, isWorkerd, runtime, type Zone } from './globals.js';
import { captureInRequest } from './workerd/stores.js';

/** An async context, kept for later: the `AsyncLocalStorage` stores on Node, and the zone under zone.js. */
export interface AsyncContext {
  /** If the context has a zone: the same context without that zone. */
  readonly stores?: AsyncContext;
  runInAsyncScope<A, R>(fn: (arg: A) => R, self: undefined, arg: A): R;
}

export const noContext: AsyncContext = { runInAsyncScope: (fn, _, arg) => fn(arg) };

// A class of our own, whose trigger V8 then stores as a small integer and not as an object of its own.
const Resource = /* @__PURE__ */ (() => asyncHooks && class extends asyncHooks.AsyncResource {})();

function captureStores(): AsyncContext {
  if (!Resource || !asyncHooks) return noContext;
  if (isWorkerd) return captureInRequest(Resource, () => storesAtLoad);
  const id = asyncHooks.executionAsyncId();
  return new Resource('RxDispatch', id < 2 ** 30 ? id | 0 : id);
}

const storesAtLoad: AsyncContext = /* @__PURE__ */ captureStores();

/** The caller's async context or, if `detached`, one that holds nothing of the caller's. */
export function captureContext(detached = false): AsyncContext {
  // Each detached task gets a resource of its own, or one task's `enterWith` would reach the next.
  const stores = detached
    ? storesAtLoad.runInAsyncScope(captureStores, undefined, undefined)
    : captureStores();
  const { Zone } = runtime;
  return Zone ? inZone(detached ? Zone.root : Zone.current, stores) : stores;
}

/** Calls `fn` with the `AsyncLocalStorage` stores of `context`. Entering its zone too would bring a change detection. */
export const withStoresOf = <R>(context: AsyncContext, fn: () => R): R =>
  (context.stores ?? context).runInAsyncScope(fn, undefined, undefined);

const inZone = (zone: Zone, stores: AsyncContext): AsyncContext => ({
  stores,
  runInAsyncScope(fn, _, arg) {
    // Angular detects changes each time that its zone is left with no microtask pending. This microtask comes after the
    // drain, so all tasks of a time slice bring one change detection.
    const withMicrotask = (): ReturnType<typeof fn> => {
      void Promise.resolve().then();
      return fn(arg);
    };
    return stores.runInAsyncScope(() => zone.run(withMicrotask, _, [arg]), _, arg);
  },
});
