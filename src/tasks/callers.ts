import { EmptyError, type Subscriber } from 'rxjs';
import { guarded } from '../platform/report.js';
import { NO_VALUE, type Caller, type Cancellation } from './caller.js';

/**
 * The resolve function of a promise. A waiting task holds just this in place of a caller, and not the reject
 * function either, which together saves a quarter of its memory.
 */
export type Resolve = (value: unknown) => void;

/** Settles a promise, as `lastValueFrom` would. */
export class PromiseCaller implements Caller {
  constructor(private readonly resolve: Resolve) {}

  get kind(): 'promise' {
    return 'promise';
  }

  succeeded(last: unknown): void {
    if (last === NO_VALUE) this.failed(new EmptyError());
    else this.resolve(last);
  }

  failed(error: unknown): void {
    this.resolve({ then: (_: unknown, reject: Resolve) => reject(error) });
  }

  cancelled({ reason }: Cancellation): void {
    this.failed(reason);
  }
}

/** A rejection through a thenable takes a microtask more. What tells of an end must come after it. */
export const afterRejections = <T>(promise: Promise<T>): Promise<T> => promise.then();

/** Feeds a subscriber. Ending one runs its teardowns, and one of those may throw. */
export class StreamCaller<T> implements Caller<T> {
  readonly kind = 'stream';

  constructor(readonly subscriber: Subscriber<T>) {}

  emit(value: T): void {
    guarded(() => this.subscriber.next(value));
  }

  succeeded(): void {
    guarded(() => this.subscriber.complete());
  }

  failed(error: unknown): void {
    guarded(() => this.subscriber.error(error));
  }

  cancelled(cancellation: Cancellation): void {
    if (cancellation.quiet === 'unsubscribe') guarded(() => this.subscriber.unsubscribe());
    else if (cancellation.quiet) this.succeeded();
    else if (!this.subscriber.closed) this.failed(cancellation.reason);
  }
}
