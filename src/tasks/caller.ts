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
  /** The queue has promised to take this caller's task, so `close()` does not refuse the task. */
  readonly passesClose?: boolean;
  /** The RxJS subscriber that gets the task's values, if one does. */
  readonly subscriber?: object | undefined;
  /** It shares the task of another caller from now on. */
  joined?(): void;
  /** The first attempt is about to run. */
  started?(): void;
  emit?(value: T): void;
  succeeded(last: T | typeof NO_VALUE): void;
  failed(error: unknown): void;
  cancelled(cancellation: Cancellation): void;
  /** The task has let go of its slot. For a promise that was cancelled this comes long after the answer. */
  ended?(): void;
}

/** Whether subscribers are spared the error. With `true` they complete, and with `'unsubscribe'` they hear nothing. */
export type Quiet = boolean | 'unsubscribe';

export interface Cancellation {
  /** Made when it is first read: an error costs more than a whole task, and an unsubscriber wants none. */
  readonly reason: unknown;
  readonly quiet: Quiet;
  /** The queue has cancelled the task by itself, so whoever counts on its work has to hear of a failure. */
  readonly isLoss?: boolean;
  /** The canceller has left the running tasks alone, and wants them to finish. */
  readonly isGraceful?: boolean | undefined;
}

/** How a task ends. `resolved` is one value and `completed` at once. */
export type Outcome = 'resolved' | 'completed' | 'failed' | 'cancelled';

export const isSuccess = (outcome: Outcome): outcome is 'resolved' | 'completed' =>
  outcome === 'resolved' || outcome === 'completed';

export const tellCaller: Record<Outcome, (caller: Caller, detail: unknown) => void> = {
  resolved: (caller, value) => {
    caller.emit?.(value);
    caller.succeeded(value);
  },
  completed: (caller, last) => caller.succeeded(last),
  failed: (caller, error) => caller.failed(error),
  cancelled: (caller, cancellation) => caller.cancelled(cancellation as Cancellation),
};
