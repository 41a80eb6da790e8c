import type { Stop } from '../../engine/clock.js';
import { Inbox } from './inbox.js';
import { ringOverdue } from './alarms.js';

const BEAT = 50;
/**
 * A request has ended if it has missed this many beats. A Durable Object's timers are silent for up to 30 s in
 * `blockConcurrencyWhile`, so one that is in nobody's way gets a minute.
 */
const MISSED_IN_THE_WAY = 20;
const MISSED_AT_MOST = 1200;

/** Something that a request waits for or does. */
export interface Interest {
  /** Interests in the same thing are in each other's way. */
  shared(): unknown;
  /** Its request has ended. */
  orphaned?(): void;
}

const hearts = /* @__PURE__ */ new Set<Heartbeat>();
let latest: Heartbeat | undefined;
let countedAt = 0;

/**
 * One request's timer. The runtime ends a request that has none and waits for another, and tells nobody when a
 * request has ended. So the timer keeps this one going, and its silence tells the others.
 */
class Heartbeat {
  readonly inbox = new Inbox();
  readonly #interests = new Set<Interest>();
  readonly #timer = setInterval(() => this.#beat(), BEAT);
  #missed = 0;

  constructor() {
    hearts.add(this);
  }

  add(interest: Interest): void {
    this.#interests.add(interest);
  }

  delete(interest: Interest): void {
    if (this.#interests.delete(interest) && this.#interests.size === 0) this.#stop();
  }

  #stop(): void {
    hearts.delete(this);
    if (latest === this) latest = undefined;
    clearInterval(this.#timer);
  }

  #beat(): void {
    // Another request has stopped it, and could not clear the timer.
    if (!hearts.has(this)) return this.#stop();
    this.#missed = 0;
    ringOverdue();
    // Counted in beats and not in time, so that a long computation makes nobody look ended.
    if (Math.abs(Date.now() - countedAt) >= BEAT) {
      countedAt = Date.now();
      for (const heart of hearts) heart.#missed++;
    }
    let mine: Set<unknown> | undefined;
    for (const heart of hearts) {
      if (heart.#missed <= MISSED_IN_THE_WAY) continue;
      mine ??= new Set([...this.#interests].map((interest) => interest.shared()));
      // The last first, or each would make room for the next.
      for (const interest of [...heart.#interests].reverse()) {
        if (heart.#missed <= MISSED_AT_MOST && !mine.has(interest.shared())) continue;
        heart.delete(interest);
        interest.orphaned?.();
      }
    }
  }
}

/** Keeps the request on the stack going, and watches for its end, until the function that this returns is called. */
export function keepRequest(interest: Interest): Stop {
  // A request has no name. But only its own inbox answers before the next microtask.
  const known = latest;
  let isKnown = false;
  known?.inbox.post(() => (isKnown = true));

  let heart: Heartbeat | undefined;
  let isStopped = false;
  void Promise.resolve().then(() => {
    if (isStopped) return;
    try {
      if (!latest || (latest === known && !isKnown)) latest = new Heartbeat();
    } catch {
      // No timer may be set while the Worker loads, and there is no request then.
      return;
    }
    (heart = latest).add(interest);
  });
  return () => {
    isStopped = true;
    heart?.delete(interest);
  };
}
