import { noop } from 'rxjs';
import type { Stop } from '../../engine/clock.js';
import type { Wait } from '../../tasks/put-off.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import type { Task } from '../../tasks/task.js';
import { deadlockPolicyOf, WARN_AFTER, warnOfDeadlock } from '../../tasks/waits.js';

const warned = /* @__PURE__ */ new WeakSet<TaskQueue>();

/** Warns, once for a queue, if what a failed task's `retry.delay` submits is kept waiting for long, where the retry may be in its way. */
export class NotifierWatch {
  readonly #submitted = new Set<Task>();

  /** `queue` is the one that the retry holds, or else the task's own. */
  constructor(
    private readonly task: Task,
    private readonly queue: TaskQueue,
  ) {}

  /** Calls users' code, and notes what it submits. */
  call<T>(fn: () => T): T {
    const stop = this.queue.use({
      accepted: (task) => task.kind !== 'item' && !task.plan.detached && this.#submitted.add(task),
      joined: (task) => this.#submitted.add(task),
    });
    try {
      return fn();
    } finally {
      stop();
    }
  }

  over(notifier: Wait): Wait {
    return (done) => {
      let stopTimer: Stop | undefined;
      const stop = this.call(() => notifier(() => ((stopTimer ??= noop)(), done())));
      if (this.#submitted.size > 0) stopTimer ??= this.queue.clock.after(WARN_AFTER, () => this.#warn());
      return () => (stopTimer?.(), stop());
    };
  }

  #warn(): void {
    const { task, queue } = this;
    const isInTheWay = (each: Task): boolean =>
      each.state === 'ready' ? !!queue.hold || !!queue.line.fence : each === task && task.isLive;
    if (warned.has(queue)) return;
    if (![...this.#submitted].some(isInTheWay) || deadlockPolicyOf(task.node) === 'ignore') return;
    warned.add(queue);
    warnOfDeadlock(
      task,
      `waits for its retry.delay, which has submitted work to "${queue.label}" that waits for the retry. ` +
        'If it awaits that work, neither will end. Use another queue, or do that work in recover()',
    );
  }
}
