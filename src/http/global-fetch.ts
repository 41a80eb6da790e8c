import type { Stop } from '../engine/clock.js';
import { asyncHooks, type AsyncStore } from '../platform/globals.js';
import { warn } from '../platform/report.js';
import { defaultClock } from '../platform/scheduler-clock.js';
import type { Fetch } from './types.js';

/** A request that has been handed to a global `fetch` which may lead back to us, and has no answer yet. */
interface HandOver {
  readonly by: GlobalFetch;
  readonly method: string;
  readonly path: string;
  /** The hand-over of another `queuedFetch`, during which this one was made. */
  outer: HandOver | undefined;
  isOver: boolean;
  stopWarning?: Stop;
}

let current: HandOver | undefined;
let acrossAwait: AsyncStore<HandOver> | undefined;

/** For each `queuedFetch`, the `fetch` that it would call if it were the global one. */
export const wrappedBy = /* @__PURE__ */ new WeakMap<object, unknown>();

const SUSPICIOUS_SILENCE = 10_000;

/**
 * The global `fetch`, as one `queuedFetch` calls it.
 *
 * The global is read at each call, so that a mock or a wrapper that comes later is used. But our function may itself
 * have been made the global, and then wrapped. A request then comes back to us, as an _echo_. Queueing the echo would
 * send another, until all slots are taken. So an echo goes straight to the `fetch` that was global when we were made.
 */
export class GlobalFetch {
  readonly original: Fetch = globalThis.fetch;
  readonly #underWay = new Map<unknown, HandOver>();
  /** The global that has last answered, and so does not go round in circles. */
  #proven: unknown;
  #hasWarned = false;

  constructor(private readonly ours: Fetch) {}

  /** The `fetch` to call now. */
  get target(): Fetch {
    const global = globalThis.fetch;
    for (let each: unknown = global; each; each = wrappedBy.get(each))
      if (each === this.ours) return this.original;
    return global;
  }

  call(target: Fetch, input: string | URL | Request, init: RequestInit): Promise<Response> {
    return target === this.original ? target(input, init) : this.#handOver(target, input, init);
  }

  /**
   * A wrapper may make a new `Request` and drop the `init`, so no one sign is enough. An echo has our signal, or it
   * comes in the async context of a hand-over and asks for the same path.
   */
  isEcho(input: string | URL | Request, init: RequestInit): boolean {
    if (this.#underWay.size === 0) return false;
    if (this.#underWay.has(init.signal) || this.#underWay.has(input)) return true;
    let own = current ?? acrossAwait?.getStore();
    while (own && (own.by !== this || own.isOver)) own = own.outer;
    const isSameAs = ({ method, path }: HandOver): boolean =>
      methodOf(input, init) === method && pathOf(input).endsWith(path);
    if (own && isSameAs(own)) return true;
    if (this.#proven === globalThis.fetch || this.#hasWarned) return false;
    // A browser has no async context, so after an `await` an echo looks like any other call for that path.
    const suspect = own ?? (asyncHooks ? undefined : [...this.#underWay.values()].find(isSameAs));
    if (suspect) suspect.stopWarning ??= defaultClock.after(SUSPICIOUS_SILENCE, () => this.#warn());
    return false;
  }

  async #handOver(target: Fetch, input: string | URL | Request, init: RequestInit): Promise<Response> {
    const method = methodOf(input, init);
    const path = pathOf(input);
    const outer = current ?? acrossAwait?.getStore();
    const handOver: HandOver = { by: this, method, path, outer, isOver: false };
    const signs = typeof input === 'string' ? [init.signal] : [init.signal, input];
    for (const sign of signs) this.#underWay.set(sign, handOver);
    try {
      const response = await callDuring(handOver, () => target(input, init));
      this.#proven = target;
      return response;
    } finally {
      for (const sign of signs) this.#underWay.delete(sign);
      handOver.stopWarning?.();
      handOver.outer = undefined;
      handOver.isOver = true;
    }
  }

  #warn(): void {
    if (this.#hasWarned || this.#proven === globalThis.fetch) return;
    this.#hasWarned = true;
    warn(
      'possible deadlock. queuedFetch: the global fetch has been replaced, has not answered, and may ' +
        'be calling queuedFetch again. If queuedFetch is part of the global fetch, give it the real one as the option "fetch".',
    );
  }
}

/** The storage is made only here, since on Node 20 and 22 it slows every promise in the process. */
function callDuring<T>(handOver: HandOver, call: () => T): T {
  const before = current;
  let result!: T;
  const run = (): void => {
    result = call();
  };
  acrossAwait ??= asyncHooks && new asyncHooks.AsyncLocalStorage();
  current = handOver;
  try {
    if (acrossAwait) acrossAwait.run(handOver, run, undefined, undefined);
    else run();
    return result;
  } finally {
    current = before;
  }
}

const methodOf = (input: unknown, init: RequestInit): string =>
  (init.method ?? (input instanceof Request ? input.method : 'GET')).toUpperCase();

const pathOf = (input: string | URL | Request): string =>
  (input instanceof Request ? input.url : String(input)).replace(/^\w+:\/\/[^/]*|[?#].*/gs, '');
