import { from, type ObservableInput, type Subscription } from 'rxjs';
import { aSignal } from '../../../src/common/check.js';
import { onAbort } from '../../../src/platform/abort.js';
import type { Failure } from '../stages/closing.js';
import { subscribeWithin } from '../subscribe-within.js';

export type Until = AbortSignal | ObservableInput<unknown>;

export const isSignal = (until: unknown): until is AbortSignal => !aSignal(until);

/** Calls `stop` when `until` aborts, emits or fails, for as long as `owner` is open. As with `takeUntil`, completing is no stop. */
export function listenUntil(until: Until, owner: Subscription, stop: (failure?: Failure) => void): void {
  if (!isSignal(until))
    subscribeWithin(owner, from(until), {
      next: () => stop(),
      error: (error) => stop({ error }),
      complete() {},
    });
  else if (until.aborted) stop();
  else owner.add(onAbort(until, stop));
}
