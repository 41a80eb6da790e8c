import { concat, defer, EMPTY, finalize, Subject, tap, type Observable } from 'rxjs';
import { resultOf } from '../tasks/inputs.js';
import type { Task } from '../tasks/task.js';
import { deadlockPolicyOf, WARN_AFTER, warnOfDeadlock } from '../tasks/waits.js';

/** A queue's hold makes one refresh for all its requests. This makes one for all queues that share the credentials. */
export class Refresher {
  /** How many refreshes have succeeded. */
  version = 0;
  /** A version that was refused to a request which could not be sent again, and so brought no refresh. */
  refused: number | undefined;
  /** The refresh under way. It fails if that does, and completes if that succeeds or is cancelled. */
  underWay: Observable<never> | undefined;

  /** Credentials of `version` have been refused to `task`. Completes when there are newer ones. */
  renew(version: number, task: Task, refresh: () => unknown): Observable<unknown> {
    return defer(() => {
      if (!this.underWay) return version < this.version ? EMPTY : this.#run(refresh);
      return concat(this.underWay.pipe(finalize(warnIfSlow(task))), this.renew(version, task, refresh));
    });
  }

  #run(refresh: () => unknown): Observable<unknown> {
    const ended = (this.underWay = new Subject<never>());
    return defer(() => resultOf(refresh())).pipe(
      tap({
        complete: () => this.version++,
        error: (error) => ended.error(error),
        finalize: () => ((this.underWay = undefined), ended.complete()),
      }),
    );
  }
}

/** Nothing else can tell that the request which now waits for the refresh may be the refresh's own. */
function warnIfSlow(task: Task): () => void {
  return task.node.clock.after(5 * WARN_AFTER, () => {
    if (deadlockPolicyOf(task.node) === 'ignore') return;
    warnOfDeadlock(
      task,
      'waits for a refresh() that began on another queue. If that has made this request and awaits it, neither will ' +
        'end. Make it with the argument that refresh() gets',
    );
  });
}
