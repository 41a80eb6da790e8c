// A generator or a stream can be read once. A second subscription, as by `retry()`, would find it empty, and look like a success.
import { reportUnhandled } from '../../../src/platform/report.js';

/** An endless `retry()` subscribes again at once, and would never let the event loop turn. */
const PAUSE = 1000;

const subscriptions = /* @__PURE__ */ new WeakMap<object, number>();

export const markAsSpent = (iterable: object): void => void subscriptions.set(iterable, 1);

/** If `iterable` has been subscribed to before: the error for this subscription, and how long to keep that error back. */
export function refusalOf(
  operator: string,
  iterable: unknown,
): { error: TypeError; delay: number } | undefined {
  const before = subscriptions.get(iterable as object);
  if (!before) return undefined;
  subscriptions.set(iterable as object, before + 1);
  const error = new TypeError(
    `${operator} was subscribed to again, as by retry(), but a generator or a stream can be read only once. ` +
      'Give it a function that makes a new one for each subscription, as in () => readLines(path).',
  );
  // Whatever has subscribed a third time may swallow every error.
  if (before === 2) reportUnhandled(error);
  return { error, delay: before === 1 ? 0 : PAUSE };
}
