import { noop } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import type { Wait } from '../tasks/put-off.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { WARN_AFTER, watch, type Finding } from './watchdog.js';

const warnedOf = /* @__PURE__ */ new WeakSet<TaskQueue>();

/** Warns if a failed task's `retry.delay` submits work that the retry itself keeps waiting for long. */
export class NotifierWatch {
  readonly #submitted = new Set<Task>();

  /** `queue` is the queue that the retry holds, or else the task's own. */
  constructor(
    private readonly task: Task,
    private readonly queue: TaskQueue,
  ) {}

  /** Calls users' code, and notes the tasks that it submits. */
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

  /** `notifier`, watched until it has fired. */
  over(notifier: Wait): Wait {
    return (done) => {
      let stopWatch: Stop | undefined;
      const stop = this.call(() =>
        notifier(() => {
          // If `done` is called at once, `noop` keeps the watch below from beginning.
          stopWatch ??= noop;
          stopWatch();
          done();
        }),
      );
      if (this.#submitted.size > 0) stopWatch ??= watch(this.queue, WARN_AFTER, () => this.#look(), warnedOf);
      return () => {
        stopWatch?.();
        stop();
      };
    };
  }

  #look(): Finding | undefined {
    const { task, queue } = this;
    const waitsForRetry = (each: Task): boolean =>
      each.state === 'ready' ? !!queue.hold || !!queue.line.fence : each === task && task.isLive;
    if (![...this.#submitted].some(waitsForRetry)) return undefined;
    return [
      task,
      `waits for its retry.delay, which has submitted work to "${queue.label}" that waits for the retry. ` +
        'If it awaits that work, neither will end. Use another queue, or do that work in recover()',
    ];
  }
}
