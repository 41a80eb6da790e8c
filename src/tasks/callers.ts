import { EmptyError, type Subscriber } from 'rxjs';
import { reportUnhandled } from '../platform/report.js';
import { NO_VALUE, type Caller, type Cancellation } from './caller.js';

/** Settles a promise, as `lastValueFrom` would. */
export class PromiseCaller<T> implements Caller<T> {
  constructor(
    private readonly resolve: (value: T) => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  get kind(): 'promise' {
    return 'promise';
  }

  succeeded(last: T | typeof NO_VALUE): void {
    if (last === NO_VALUE) this.failed(new EmptyError());
    else this.resolve(last);
  }

  failed(error: unknown): void {
    this.reject(error);
  }

  cancelled({ reason }: Cancellation): void {
    this.failed(reason);
  }
}

/** Feeds a subscriber. Ending one runs its teardowns, and one of those may throw. */
export class StreamCaller<T> implements Caller<T> {
  readonly kind = 'stream';

  constructor(private readonly subscriber: Subscriber<T>) {}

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
    if (cancellation.quiet) this.succeeded();
    else if (!this.subscriber.closed) this.failed(cancellation.reason);
  }
}

/** Calls users' code from a place that must not throw. */
export function guarded(fn: () => void): void {
  try {
    fn();
  } catch (error) {
    reportUnhandled(error);
  }
}
