export type Stop = () => void;

/** All that the engine needs from the world outside. */
export interface Clock {
  now(): number;
  /** Calls back once, after `ms`. */
  after(ms: number, callback: () => void): Stop;
  /** Drains the dispatcher soon, never inline. Asking twice is cheap. */
  wake(): void;
  /** Whether a drain may follow straight on a promise's settling, with no wake-up. */
  readonly drainsInline: boolean;
  /**
   * Asked before each step of a drain. If the time slice is spent it says so, and wakes the dispatcher
   * after the event loop has had a turn.
   */
  mustYield(): boolean;
  /** The time at the latest `mustYield` or `wake`. */
  readonly lastStep: number;
  /** How much of the slice was used at the latest `mustYield`, where 1 is all. `Infinity` if time has no slices. */
  readonly sliceUsed: number;
  /** The drain has started all it can. */
  rest(): void;
  /** Work that began at `start` has ended. It may have run between drains, so that time counts against the slice. */
  claimSince(start: number): void;
}

/** The time by which the limits of one queue count, and the one alarm that they wait for. This time never runs backwards. */
export interface Timekeeper {
  now(): number;
  /** The latest reading. */
  readonly last: number;
  /** By how much a reading may trail the true time. */
  readonly resolution: number;
  /** Sets the alarm for `ms` after the latest reading. */
  ringIn(ms: number): void;
  stopAlarm(): void;
  /** `limit` remembers something that ends with time, though no alarm may be set for that. */
  watch(limit: { emptiesIn(): number }): void;
  /** As `watch`, for one of many things that end after `ms`. If the readings will not show that, `limit` is told. */
  watchOne(ms: number, limit: { expire(ticket: number): void }, ticket: number): void;
}
