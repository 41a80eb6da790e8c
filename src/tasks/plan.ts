import type { Cost } from '../engine/meter.js';
import type { Hooks } from './hooks.js';

/** A task's options, checked, as far as the task itself needs them. Tasks with the same options share one plan. */
export interface Plan {
  readonly label: string | undefined;
  readonly priority: number | undefined;
  readonly barrier: boolean;
  readonly cost: Cost | undefined;
  /** For each attempt, or `Infinity`. One of the `hooks` keeps to it. */
  readonly timeout: number;
  readonly abandon: boolean;
  readonly detached: boolean;
  /** What all other options come to. They are shared too, so they keep no state of one task's. */
  readonly hooks: readonly Hooks[] | undefined;
}
