/** Something that a test can take and forget to give back. */
export interface Audited {
  /** How much is out now: suspensions in force, or permits below the start. */
  outstanding(): number;
  /** Names `count` leaked units, for the failure message. */
  describeLeak(count: number): string;
  giveBack(count: number): void;
}

/** While `marbles()` runs a test, `watch` hears of each thing just before it is taken or given back. */
export const audit: { watch?: ((thing: Audited) => void) | undefined } = {};
