import { onAbort } from '../platform/abort.js';
import type { CallerFeature } from '../tasks/submission.js';

export const cancelOn =
  (signal: AbortSignal): CallerFeature =>
  (caller) => {
    const cancel = (): void => caller.cancel(signal.reason);
    if (!signal.aborted) return { answered: onAbort(signal, cancel) };
    cancel();
    return undefined;
  };
