import type { AsyncContext } from '../async-context.js';

/**
 * The caller's `AsyncLocalStorage` stores. Those cannot be entered from another request, so whoever is told something
 * from there gets the stores `atLoad`.
 */
export function captureInRequest(
  Resource: new (type: string) => AsyncContext,
  atLoad: () => AsyncContext,
): AsyncContext {
  // A Worker has no async ids, and refuses one.
  const stores = new Resource('RxDispatch');
  return {
    runInAsyncScope(fn, _, arg) {
      let isEntered = false;
      try {
        return stores.runInAsyncScope(
          () => {
            isEntered = true;
            return fn(arg);
          },
          _,
          arg,
        );
      } catch (error) {
        if (isEntered) throw error;
        return this === atLoad() ? fn(arg) : atLoad().runInAsyncScope(fn, _, arg);
      }
    },
  };
}
