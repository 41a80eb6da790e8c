import { config } from 'rxjs';
import { AbortError } from '../common/errors.js';

const unreported = /* @__PURE__ */ new WeakSet<object>();
/** `firstSuccess` fails with the errors of all its sources, and a `failFast` group cancels its members with the first as the cause. */
function isUnreported(error: unknown): boolean {
  const reasons: unknown[] = error instanceof AggregateError ? error.errors : [error];
  return reasons.some((each) =>
    unreported.has((each instanceof AbortError && each.cause ? each.cause : each) as object),
  );
}

let filter: ((error: unknown) => void) | undefined;

/**
 * Keeps RxJS from reporting `error` as unhandled. Leaving a page is no fault of the program's, so a subscriber with no
 * error callback must not bring an uncaught exception. Only RxJS's own hook sees the subscribers behind a `share()`.
 */
export function keepUnreported<E extends Error>(error: E): E {
  unreported.add(error);
  const report = config.onUnhandledError;
  if (report === filter) return error;
  filter = (each) => {
    if (isUnreported(each)) return;
    if (!report) throw each;
    report(each);
  };
  config.onUnhandledError = filter;
  return error;
}
