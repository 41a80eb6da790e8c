import type { GlobalFetch } from './global-fetch.js';
import { isNextFetch, unpacked } from './next-js.js';
import { revised, type Outgoing } from './outgoing.js';
import type { Fetch, QueuedFetchOptions } from './types.js';

/** What one attempt sends. */
export interface Parcel {
  readonly outgoing: Outgoing;
  readonly signal: AbortSignal;
  /** The attempt's `Request`, if a callback has needed one. */
  readonly request?: Request | undefined;
  /** `authorize` has returned a `Request` of its own, which may differ in more than its headers. */
  readonly isReplaced?: boolean;
  /** `fetch` is to hand back a redirect, and not follow it. */
  readonly isManual?: boolean;
}

const MANUAL = { redirect: 'manual' } as const;

/** Hands an attempt to the `fetch` that is wrapped, in the form that suits that `fetch`. */
export type Transport = (parcel: Parcel) => Promise<Response>;

/** The option `fetch` is promised a `Request`. */
export const throughOption =
  (fetch: NonNullable<QueuedFetchOptions['fetch']>): Transport =>
  (parcel) =>
    sendRequest(fetch as Fetch, parcel, fetch as Fetch);

/** The global `fetch` gets the arguments in the form in which the caller gave them. */
export const throughGlobal =
  (global: GlobalFetch, which: 'target' | 'original'): Transport =>
  (parcel) => {
    const { outgoing, signal, request, isReplaced, isManual } = parcel;
    const target = global[which] ?? global.target;
    const parts = isReplaced ? undefined : outgoing.toParts(signal, request);
    if (parts) return global.call(target, parts[0], isManual ? { ...parts[1], ...MANUAL } : parts[1]);
    return sendRequest(target, parcel, (input, init) => global.call(target, input, init));
  };

function sendRequest(
  target: Fetch,
  { outgoing, signal, request: built, isManual }: Parcel,
  call: (input: string | Request, init: RequestInit) => Promise<Response>,
): Promise<Response> {
  // In both arguments, since a wrapper may pass on either alone.
  const more = isManual ? MANUAL : undefined;
  const request =
    built && more ? revised(built, { ...more, signal }) : (built ?? outgoing.toRequest(signal, more));
  const init = { ...outgoing.initFor(request, signal), ...more };
  if (outgoing.wasRequest || !isNextFetch(target)) return call(request, init);
  return unpacked(request, init, !outgoing.isRepeatable).then((parts) => call(...parts));
}
