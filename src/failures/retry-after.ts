import { check, hasMethod, rule } from '../common/check.js';
import { httpDateOf, waitsAskedBy, type HeaderSource } from '../common/http-headers.js';
import { defaultClock } from '../platform/scheduler-clock.js';

/** Headers by name, in any case, as Node's `http`, got and the AWS SDK give them. */
type HeaderRecord = Readonly<Record<string, unknown>>;

/** Of any realm: under Jest, Node's own objects have another `Object.prototype` than a test's. */
const isRecord = (value: unknown): boolean =>
  typeof value === 'object' && !Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value);

const aHeader = /* @__PURE__ */ rule(
  'a string, a Headers, a plain object of headers, null or undefined',
  (value) => value == null || typeof value === 'string' || hasMethod(value, 'get') || isRecord(value),
);

/**
 * The milliseconds that an HTTP `Retry-After` header asks for, whether it gives seconds or a date. A header
 * that is missing or unreadable gives `undefined`, for which `retry.delay` falls back to its default.
 *
 * Hand it all of a response's headers if you can, as a `Headers` or a plain object. Then `retry-after-ms` goes first,
 * and a date is measured from the response's `Date`, so that it does not matter what this machine's clock says.
 *
 * @example
 * retryAfter(response.headers);
 */
export function retryAfter(
  header: HeaderSource | Readonly<Record<string, unknown>> | string | null | undefined,
): number | undefined {
  check('retryAfter', 'header', header, aHeader);
  const headers = sourceOf(header && typeof header === 'object' ? header : { 'retry-after': header });
  const waits = waitsAskedBy(headers, httpDateOf(headers.get('date')) ?? defaultClock.now());
  return (waits.find(({ isOdd }) => !isOdd) ?? waits[0])?.ms;
}

function sourceOf(headers: HeaderSource | HeaderRecord): HeaderSource {
  if (hasMethod(headers, 'get')) return headers as HeaderSource;
  return new Map(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), String(value)]));
}
