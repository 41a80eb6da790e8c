import { DispatchError } from '../common/errors.js';

/**
 * A running task was stopped because its slot's lease could not be renewed: Redis was away or has lost its
 * data, or this process stalled. Another process may be let into the slot from now on. A `retry` rule repeats such a
 * task only if its `when` accepts this error.
 */
export class LeaseLostError extends DispatchError {
  override name = 'LeaseLostError';

  /** @internal */
  override get isQueuesFault(): boolean {
    return true;
  }
}

/** The task did not start, because the client has been closed or has given up reconnecting. */
export class RedisClosedError extends DispatchError {
  override name = 'RedisClosedError';
}

/** The task did not start, because another queue uses the same `name` with other settings. */
export class SettingsConflictError extends DispatchError {
  override name = 'SettingsConflictError';
}
