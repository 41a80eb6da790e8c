export type Stop = () => void;

/** All that the engine needs from the world outside. */
export interface Clock {
  now(): number;
  /** By how much a reading of `now()` may trail the true time. */
  readonly resolution: number;
  /** Whether timers fire with no regard to `now()`, as when a test fakes them and not the date. */
  readonly hasOnlyTimers: boolean;
  /** Calls back once, after `ms`. */
  after(ms: number, callback: () => void): Stop;
  /** As `after`, for a timer that a whole queue waits for, whoever happened to set it. It may let the process exit. */
  alarm(ms: number, callback: () => void, keepsAlive: boolean): Stop;
  /** Drains the dispatcher soon, never inline. Asking twice is cheap. */
  wake(): void;
  /** Whether a drain may follow straight on a promise's settling, with no wake-up. */
  readonly drainsInline: boolean;
  /**
   * Asked before each step of a drain. If the time slice is spent it says so, and wakes the dispatcher
   * after the event loop has had a turn.
   */
  mustYield(): boolean;
  /** The drain has started all it can, and `running` jobs are left. */
  rest(running: number): void;
}
