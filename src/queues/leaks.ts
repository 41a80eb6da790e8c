import { isInSlot } from '../engine/job.js';
import { audit, type Audited } from '../platform/audit.js';
import { defaultClock } from '../platform/scheduler-clock.js';
import type { Task } from '../tasks/task.js';
import type { QueueCore } from './queue-core.js';

const busyQueues = (): QueueCore[] => defaultClock.dispatcher.root.subtree().slice(1) as QueueCore[];
const allTasks = (): Task[] => busyQueues().flatMap((core) => core.jobs() as Task[]);

/** Notes what is taken when a test begins, to tell at its end what the test has not given back. */
export class LeakWatch {
  readonly #tasksBefore = new Set(allTasks());
  readonly #holdsBefore = new Set(busyQueues().map((core) => core.hold));
  readonly #outstandingBefore = new Map<Audited, number>();
  readonly #outerWatch = audit.watch;

  constructor() {
    audit.watch = (thing) => {
      this.#outerWatch?.(thing);
      if (!this.#outstandingBefore.has(thing)) this.#outstandingBefore.set(thing, thing.outstanding());
    };
  }

  leaks(): string[] {
    return [
      ...this.newTasks()
        .filter(isInSlot)
        .map((task) => `a slot of queue "${task.node.label}", held by ${task.title}`),
      ...this.#newlyHeld().map((core) => `a suspension of queue "${core.label}", held by a retry`),
      ...this.#unreturned().map(([thing, count]) => thing.describeLeak(count)),
    ];
  }

  /** Takes back what the test left, so that it cannot reach the next test through a shared queue. */
  takeBack(drop: (task: Task) => void): void {
    for (const core of this.#newlyHeld()) core.hold?.cancel();
    for (const task of this.newTasks()) drop(task);
    for (const [thing, count] of this.#unreturned()) thing.giveBack(count);
  }

  stop(): void {
    audit.watch = this.#outerWatch;
  }

  newTasks(): Task[] {
    return allTasks().filter((task) => !this.#tasksBefore.has(task));
  }

  #newlyHeld(): QueueCore[] {
    return busyQueues().filter((core) => core.hold && !this.#holdsBefore.has(core.hold));
  }

  #unreturned(): [Audited, number][] {
    return [...this.#outstandingBefore]
      .map(([thing, before]): [Audited, number] => [thing, thing.outstanding() - before])
      .filter(([, count]) => count > 0);
  }
}
