import type { Stop } from '../engine/clock.js';
import type { Task } from './task.js';

/** The last value of an Observable that had none. */
export const NO_VALUE = /* @__PURE__ */ Symbol();

/**
 * Whoever waits for a task. It hears exactly one of `succeeded`, `failed` and `cancelled`, and then `ended`.
 * No method may throw.
 */
export interface Caller<T = unknown> {
  /**
   * How the work's result is read: a `stream` is any `ObservableInput`, and an `action` has none. The others
   * return a value, a promise or an Observable.
   */
  readonly kind: 'promise' | 'item' | 'stream' | 'action';
  /** The queue has promised to take it, so `close()` does not refuse it. */
  readonly isPromised?: boolean;
  /** The first attempt is about to run. */
  started?(): void;
  emit?(value: T): void;
  succeeded(last: T | typeof NO_VALUE): void;
  failed(error: unknown): void;
  cancelled(cancellation: Cancellation): void;
  /** The task has let go of its slot. For a promise that was cancelled this comes long after the answer. */
  ended?(): void;
}

export interface Cancellation {
  /** Made when it is first read: an error costs more than a whole task, and an unsubscriber wants none. */
  readonly reason: unknown;
  /** Subscribers just complete. */
  readonly quiet: boolean;
}

/** Something to wait for before a task is ready. It calls `ready` at most once, possibly at once. */
export type Wait = (ready: () => void, task: Task) => Stop;

/** A caller's handle on its work. It exists before `submit`, because the answer can come from inside. */
export interface Ticket {
  readonly task: Task;
  submit(waits?: Wait[]): void;
  /** Does nothing once the caller has its answer. */
  cancel(reason?: unknown, quiet?: boolean): void;
}
