import { DispatchError } from '../common/errors.js';

/**
 * A running task was cancelled because its slot's lease could not be renewed: Redis was away or has lost its
 * data, or this process stalled. Another process may be let into the slot from now on.
 */
export class LeaseLostError extends DispatchError {
  override name = 'LeaseLostError';
}

/** The task did not start, because another queue uses the same `name` with other settings. */
export class SettingsConflictError extends DispatchError {
  override name = 'SettingsConflictError';
}
