import type { Failure } from './failure.js';
import type { Step } from './step.js';

/** What happened in one run. */
export interface Outcome {
  readonly seed: number;
  /** These go on after a failure. */
  readonly steps: readonly Step[];
  readonly failure: Failure | undefined;
  /** How many steps came before the failure, or else all. */
  readonly length: number;
}
