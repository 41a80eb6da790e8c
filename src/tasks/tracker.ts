import type { SubscriptionLike } from 'rxjs';
import type { Caller, Cancellation } from './caller.js';
import { finalStatusOf, type FinalStatus } from './status.js';
import { StatusFeed, type Watched } from './status-feed.js';
import type { Submission } from './submission.js';
import type { Task } from './task.js';

/** The caller of a stream's task, who wants the task's status in place of its values and its error. */
export class Tracker<T> implements Caller, Watched<T> {
  readonly kind = 'stream';
  readonly feed: StatusFeed<T> = new StatusFeed(this);
  readonly submission: Submission;
  final: FinalStatus<T> | undefined;

  /** `follower` is who is going to subscribe to the feed. */
  constructor(
    prepare: (caller: Caller) => Submission,
    private readonly follower: SubscriptionLike,
  ) {
    this.submission = prepare(this);
  }

  get task(): Task {
    return this.submission.task;
  }

  joined(): void {
    this.feed.changed();
  }

  succeeded(last: unknown): void {
    this.#answer('succeeded', last);
  }

  failed(error: unknown): void {
    this.#answer('failed', error);
  }

  cancelled(cancellation: Cancellation): void {
    if (cancellation.quiet === 'unsubscribe') this.follower.unsubscribe();
    // The reason is costly to make, and whoever has unsubscribed wants none.
    else if (!this.follower.closed) this.#answer('cancelled', cancellation.reason);
  }

  #answer(state: FinalStatus<T>['state'], result: unknown): void {
    this.final = finalStatusOf(this.task, state, result);
    this.feed.changed();
  }
}
