import type { ObservableInput } from 'rxjs';
import type { QueueCore } from './queue-core.js';

/** A group, as its members see it. */
export interface Joinable {
  /** @internal */
  join(cancel: (reason: unknown) => void): Membership;
}

export interface Membership {
  /** Records a failure at once, though the member may not have ended yet. */
  fail(error: unknown): void;
  leave(): void;
}

/** Lets a recovery's own work through its hold. */
export interface Pass {
  readonly isValid: boolean;
}

export type RetryDelay = number | Date | ObservableInput<unknown>;

export interface RetryPolicy {
  readonly count: number;
  readonly when: ((error: unknown, attempt: number) => boolean) | undefined;
  readonly delay: (error: unknown, attempt: number) => RetryDelay;
  /** The queue to hold, or `true` for the task's own. */
  readonly suspend: QueueCore | boolean;
  readonly recover: ((error: unknown, queue: never) => unknown) | undefined;
  readonly resumeOn: 'complete' | 'value';
}

/** A task's options, checked. Tasks with the same options share one plan. */
export interface Plan {
  readonly label: string | undefined;
  readonly priority: number | undefined;
  readonly barrier: boolean;
  readonly delay: number | Date | undefined;
  readonly timeout: number | undefined;
  readonly signal: AbortSignal | undefined;
  readonly abandon: boolean;
  readonly group: Joinable | undefined;
  readonly key: unknown;
  readonly replaces: boolean;
  readonly retry: RetryPolicy | undefined;
  readonly reentrant: boolean;
  readonly detached: boolean;
  readonly pass: Pass | undefined;
}

export const PLAIN: Plan = {
  label: undefined,
  priority: undefined,
  barrier: false,
  delay: undefined,
  timeout: undefined,
  signal: undefined,
  abandon: false,
  group: undefined,
  key: undefined,
  replaces: false,
  retry: undefined,
  reentrant: false,
  detached: false,
  pass: undefined,
};
