import type { ErrorDetails } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';

/** Something that a test can take and forget to give back. */
export interface Audited {
  /** How much is out now: suspensions in force, or permits below the start. */
  outstanding(): number;
  /** Names `count` leaked units, for the failure message. */
  describeLeak(count: number): string;
  giveBack(count: number): void;
}

/** What a wait on a semaphore, a group or a work item is for. */
export interface WaitSubject {
  /** How a message about the wait begins. */
  readonly title: string;
  readonly details?: ErrorDetails;
  /** What it lacks now. */
  describeLack(): string;
  readonly thing?: Audited;
}

/** Who listens while `marbles()` or `explore()` runs a test. */
export const audit: {
  /** Hears of each thing just before it is taken or given back. */
  watch?: ((thing: Audited) => void) | undefined;
  /** Hears of each wait that begins, and returns what is to be called at its end. */
  wait?: ((subject: WaitSubject, giveUp: Stop) => Stop) | undefined;
  /** Takes the warnings of deadlocks in the console's place. */
  warn?: ((warning: string) => void) | undefined;
} = {};
