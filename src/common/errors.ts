/** Where an error happened, by label. */
export interface ErrorDetails {
  readonly queue?: string | undefined;
  readonly task?: string | undefined;
  readonly cause?: unknown;
}

/** The base of every error that a queue, group or semaphore hands to a caller. */
export class DispatchError extends Error {
  // Each name is spelled out, because a bundler may rename the class.
  override name = 'DispatchError';
  /** The label of the queue, if the error concerns one. */
  readonly queue: string | undefined;
  /** The label of the task, if it has one. */
  readonly task: string | undefined;

  constructor(message?: string, details: ErrorDetails = {}) {
    super(message, 'cause' in details ? { cause: details.cause } : undefined);
    this.queue = details.queue;
    this.task = details.task;
  }

  /** @internal See the function of this name. */
  get isQueuesFault(): boolean {
    return false;
  }
}

/**
 * The queue itself has stopped the attempt, as when it has lost its slot on Redis or its owner in Angular. That says nothing of the server that
 * the work calls, and the work may be half done. So no pace or breaker counts it, and only a rule's `when` can retry it.
 */
export const isQueuesFault = (error: unknown): boolean =>
  error instanceof DispatchError && error.isQueuesFault;

/** The work was cancelled, and no other reason was given. */
export class AbortError extends DispatchError {
  override name = 'AbortError';
}

/** A `timeout` or a `maxWait` has passed. */
export class TimeoutError extends DispatchError {
  override name = 'TimeoutError';
}

/** A queue's `backlog` had no room for the task. */
export class QueueFullError extends DispatchError {
  override name = 'QueueFullError';
}

/** The task came after `close()`. */
export class QueueClosedError extends DispatchError {
  override name = 'QueueClosedError';
}

/** The queue's `Breaker` is open, and its `patience` is over. The last failure is the `cause`. */
export class BreakerOpenError extends DispatchError {
  override name = 'BreakerOpenError';
}

/**
 * A response's body was cut short, and not by its caller's own `signal`. The reason is the `cause`. An SDK would take an
 * `AbortError` for its caller's wish, and end the stream as if the text were whole.
 */
export class InterruptedError extends DispatchError {
  override name = 'InterruptedError';
}

/** A request was not sent, because the server has said twice that its quota is spent for longer than `maxDelay`. */
export class QuotaSpentError extends DispatchError {
  override name = 'QuotaSpentError';
  /** When the server has said that the quota comes back, in milliseconds since 1970. */
  readonly resetsAt: number;

  constructor(message?: string, details?: ErrorDetails & { readonly resetsAt: number }) {
    super(message, details);
    this.resetsAt = details?.resetsAt ?? NaN;
  }
}

/** An item in `after` failed or was cancelled. Its error is the `cause`. */
export class DependencyError extends DispatchError {
  override name = 'DependencyError';
}

/** Nested work cannot end until its submitter does, on a queue with `onDeadlock: 'error'`. */
export class DeadlockError extends DispatchError {
  override name = 'DeadlockError';
}
