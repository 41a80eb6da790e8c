import { concat, defer, EMPTY, finalize, Subject, tap, type Observable } from 'rxjs';
import { resultOf } from '../tasks/inputs.js';
import type { Task } from '../tasks/task.js';
import { watchOthersRefresh, watchSlowRefresh } from '../watchdog/refresh.js';

/** One call of the user's `refresh`, for a request that has got a 401. */
export interface Renewal {
  readonly task: Task;
  /** The version of the token that the request was sent with. */
  readonly version: number;
  /** The request's `timeout`. */
  readonly timeout: number;
  run(): unknown;
  /** Whether a request that `refresh` has made through its argument is under way. */
  awaitsRequest(): boolean;
}

/** A queue's hold makes one refresh for all its requests. This makes one for all queues that share the token. */
export class Refresher {
  /** The version of the token: how many refreshes have succeeded. */
  version = 0;
  /** The newest version that a server has accepted. A 401 to a newer version is one that a refresh has not cured. */
  accepted = 0;
  /** A version that was refused to a request which could not be sent again, and so brought no refresh. */
  refused: number | undefined;
  /** The refresh under way. This fails if the refresh does, and completes if it succeeds or is cancelled. */
  underWay: Observable<never> | undefined;

  /** Completes when there is a newer token than the one that was refused. */
  renew(renewal: Renewal): Observable<unknown> {
    return defer(() => {
      if (!this.underWay) return renewal.version < this.version ? EMPTY : this.#run(renewal);
      const stopWarning = watchOthersRefresh(renewal.task);
      return concat(this.underWay.pipe(finalize(stopWarning)), this.renew(renewal));
    });
  }

  #run(renewal: Renewal): Observable<unknown> {
    const ended = (this.underWay = new Subject<never>());
    const stopWarning = watchSlowRefresh(renewal.task, renewal.timeout, () => renewal.awaitsRequest());
    return defer(() => resultOf(renewal.run())).pipe(
      tap({
        complete: () => this.version++,
        error: (error) => ended.error(error),
        finalize: () => {
          stopWarning();
          this.underWay = undefined;
          ended.complete();
        },
      }),
    );
  }
}
