import { noop } from 'rxjs';
import type { Stop } from '../engine/clock.js';

/** Something that a request waits for or does. */
export interface Use {
  /** A queue or a semaphore. Uses of the same one block each other. */
  contendsFor(): unknown;
  /** Its request has ended. */
  orphaned?(): void;
}

/**
 * What a platform does to code that waits. Most do nothing. On some, timers and I/O belong to the request that began
 * them, and end with that request. `workerd/` has the one such host.
 */
export interface Host {
  /** A timer that still fires if the request that set it has ended. */
  alarm?(ms: number, callback: () => void): Stop;
  /** Keeps the request on the stack going, and watches for its end, until the function that this returns is called. */
  keepRequest(use: Use): Stop;
  /** Returns what calls `fn` soon, in the request of this call. */
  inOwnRequest(fn: () => void): () => void;
}

export const plainHost: Host = { keepRequest: () => noop, inOwnRequest: (fn) => fn };
