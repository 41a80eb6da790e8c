import type { Stop } from '../engine/clock.js';

interface Watch {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

const watches = /* @__PURE__ */ new WeakMap<AbortSignal, Watch>();

/**
 * Calls back when `signal` aborts. All callbacks of a signal share one listener: Node warns at eleven, and
 * takes linear time to add each.
 */
export function onAbort(signal: AbortSignal, callback: () => void): Stop {
  const { callbacks, listener } = watches.get(signal) ?? watch(signal);
  if (callbacks.size === 0) signal.addEventListener('abort', listener);
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener('abort', listener);
  };
}

/** Apart from `onAbort`, or the listener would keep the first callback alive for as long as the signal. */
function watch(signal: AbortSignal): Watch {
  const callbacks = new Set<() => void>();
  const created = { callbacks, listener: () => callbacks.forEach((each) => each()) };
  watches.set(signal, created);
  return created;
}
