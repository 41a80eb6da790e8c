import { onAbort } from '../platform/abort.js';
import type { CallerFeature } from '../tasks/submission.js';

export const cancelOn =
  (signal: AbortSignal): CallerFeature =>
  (caller) => {
    const cancel = (): void => caller.cancel(signal.reason);
    return signal.aborted ? void cancel() : { answered: onAbort(signal, cancel) };
  };
