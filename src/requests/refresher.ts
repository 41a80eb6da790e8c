import { defer, EMPTY, finalize, share, tap, type Observable } from 'rxjs';
import { resultOf } from '../tasks/inputs.js';
import type { Task } from '../tasks/task.js';
import { deadlockPolicyOf, WARN_AFTER, warnOfDeadlock } from '../tasks/waits.js';

/** A queue's hold makes one refresh for all its requests. This makes one for all queues that share the credentials. */
export class Refresher {
  /** How many refreshes have succeeded. */
  version = 0;
  #underWay: Observable<unknown> | undefined;

  /** Credentials of `version` have been refused to `task`. Completes when there are newer ones. */
  renew(version: number, task: Task, refresh: () => unknown): Observable<unknown> {
    if (this.#underWay) return this.#underWay.pipe(finalize(warnIfSlow(task)));
    if (version < this.version) return EMPTY;
    return (this.#underWay = defer(() => resultOf(refresh())).pipe(
      tap({ complete: () => this.version++, finalize: () => (this.#underWay = undefined) }),
      share(),
    ));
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
