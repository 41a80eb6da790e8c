import type { Stop } from '../../engine/clock.js';
import type { Use } from '../host.js';
import { Inbox } from './inbox.js';
import { ringOverdue } from './alarms.js';

const BEAT = 50;
/**
 * A request has ended if it has missed this many beats. A Durable Object's timers are silent for up to 30 s in
 * `blockConcurrencyWhile`, so one that blocks nobody gets a minute.
 */
const MISSED_IF_BLOCKING = 20;
const MISSED_AT_MOST = 1200;

const heartbeats = /* @__PURE__ */ new Set<Heartbeat>();
let latest: Heartbeat | undefined;
let countedAt = 0;

/**
 * One request's timer. The runtime ends a request that has none and waits for another, and tells nobody when a
 * request has ended. So the timer keeps this one going, and its silence tells the others.
 */
class Heartbeat {
  readonly inbox = new Inbox();
  readonly #uses = new Set<Use>();
  readonly #timer = setInterval(() => this.#beat(), BEAT);
  #missed = 0;

  constructor() {
    heartbeats.add(this);
  }

  add(use: Use): void {
    this.#uses.add(use);
  }

  delete(use: Use): void {
    if (this.#uses.delete(use) && this.#uses.size === 0) this.#stop();
  }

  #stop(): void {
    heartbeats.delete(this);
    if (latest === this) latest = undefined;
    clearInterval(this.#timer);
  }

  #beat(): void {
    // Another request has stopped it, and could not clear the timer.
    if (!heartbeats.has(this)) return this.#stop();
    this.#missed = 0;
    ringOverdue();
    // Counted in beats and not in time, so that a long computation makes nobody look ended.
    if (Math.abs(Date.now() - countedAt) >= BEAT) {
      countedAt = Date.now();
      for (const heartbeat of heartbeats) heartbeat.#missed++;
    }
    let mine: Set<unknown> | undefined;
    for (const heartbeat of heartbeats) {
      if (heartbeat.#missed <= MISSED_IF_BLOCKING) continue;
      mine ??= new Set([...this.#uses].map((use) => use.contendsFor()));
      // The last first, or what one frees would go to the next, which can never use it.
      for (const use of [...heartbeat.#uses].reverse()) {
        if (heartbeat.#missed <= MISSED_AT_MOST && !mine.has(use.contendsFor())) continue;
        heartbeat.delete(use);
        use.orphaned?.();
      }
    }
  }
}

/** Keeps the request on the stack going, and watches for its end, until the function that this returns is called. */
export function keepRequest(use: Use): Stop {
  // A request has no name. But only its own inbox answers before the next microtask.
  const known = latest;
  let isSameRequest = false;
  known?.inbox.post(() => (isSameRequest = true));

  let heartbeat: Heartbeat | undefined;
  let isStopped = false;
  void Promise.resolve().then(() => {
    if (isStopped) return;
    try {
      if (!latest || (latest === known && !isSameRequest)) latest = new Heartbeat();
    } catch {
      // No timer may be set while the Worker loads, and there is no request then.
      return;
    }
    heartbeat = latest;
    heartbeat.add(use);
  });
  return () => {
    isStopped = true;
    heartbeat?.delete(use);
  };
}
