import { animationFrameScheduler } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import type { AsyncContext } from '../platform/async-context.js';
import { audit, type Audited, type WaitSubject } from '../platform/audit.js';
import { guarded } from '../platform/report.js';
import { describeTree } from '../queues/describe.js';
import { LeakWatch } from '../queues/leaks.js';
import type { QueueCore } from '../queues/queue-core.js';
import { recordNestedCalls } from '../tasks/nested-calls.js';
import type { Task } from '../tasks/task.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { waitsOf } from '../tasks/waits.js';
import type { Step } from './step.js';
import { nameOf } from './story.js';

/** Stopping a task's work runs users' code, which may submit more. */
const MOST_ROUNDS = 10;

const OLDER_TASKS =
  'Some of those tasks are from before the search. Fake time cannot move them, so await them first.';

interface Wait {
  readonly subject: WaitSubject;
  readonly since: Step | undefined;
  readonly giveUp: Stop;
}

/** What one run has in queues, semaphores and groups: to explain a hang or a leak, and to take it all back. */
export class Leftovers {
  readonly #watch: LeakWatch;
  readonly #waits = new Set<Wait>();
  readonly #lastUsed = new Map<Audited | undefined, Step | undefined>();
  readonly #framesBefore = new Set(animationFrameScheduler.actions);
  #warning: string | undefined;

  /** `moment` gives the step that the run has reached. */
  constructor(moment: () => Step | undefined) {
    recordNestedCalls();
    audit.watch = (thing) => void this.#lastUsed.set(thing, moment());
    this.#watch = new LeakWatch();
    audit.wait = (subject, giveUp) => {
      const wait = { subject, since: moment(), giveUp };
      this.#waits.add(wait);
      return () => void this.#waits.delete(wait);
    };
    // A search makes things slow on purpose, so most warnings would be about nothing.
    audit.warn = (warning) => {
      this.#warning = warning;
    };
  }

  leaks(): string[] {
    return this.#watch.leaks();
  }

  /** The steps at which the waits began. */
  waitingSince(): Step[] {
    return [...this.#waits].flatMap(({ since }) => since ?? []);
  }

  /** Who waits for what, as far as that is known. */
  describeWaits(): string[] {
    const tasks = this.#watch.newTasks();
    const trees = [...new Set(tasks.map(({ node }) => node.top as QueueCore))];
    const waits = [...this.#waits].map(({ subject, since }) => {
      const { thing } = subject;
      const used = this.#lastUsed.has(thing)
        ? `, last taken or released at ${at(this.#lastUsed.get(thing))}`
        : '';
      return `Since ${at(since)}, something waits for ${subject.describeLack()}${used}.`;
    });
    return [
      ...new Set([...waits, ...tasks.flatMap(describeNesting)]),
      ...trees.flatMap((core) => describeTree(core).split('\n')),
      ...(this.#warning ? [this.#warning] : []),
      ...(trees.some((core) => this.#hasOlderTasks(core)) ? [OLDER_TASKS] : []),
    ];
  }

  /** Leaves nothing that could reach the next run through a shared queue or semaphore. */
  async takeBack(turn: () => Promise<void>): Promise<void> {
    for (let round = 0; round < MOST_ROUNDS && this.#dropAll(); round++) await turn();
    // Only now: work that was stopped may have released its permits itself.
    this.#watch.takeBack(drop);
    this.#watch.stop();
    audit.watch = audit.wait = audit.warn = undefined;
    // RxJS would go on waiting for a frame that has been dropped, and never ask for another.
    const frames = animationFrameScheduler.actions.filter((action) => !this.#framesBefore.has(action));
    for (const action of frames) guarded(() => action.unsubscribe());
  }

  /** Says whether there was anything. */
  #dropAll(): boolean {
    // The youngest first, or the end of one wait would serve those behind it.
    const waits = [...this.#waits].reverse();
    for (const { giveUp } of waits) giveUp();
    const tasks = this.#watch.newTasks();
    for (const queue of new Set(tasks.flatMap(({ node }) => node.path())))
      if (queue.idleWaiters && !this.#hasOlderTasks(queue)) queue.idleWaiters = undefined;
    tasks.forEach(drop);
    return waits.length + tasks.length > 0;
  }

  #hasOlderTasks(queue: TaskQueue): boolean {
    const own = new Set(this.#watch.newTasks());
    return queue.tasks().some((task) => !own.has(task));
  }
}

const at = (step: Step | undefined): string => (step ? nameOf(step) : 'the start');

const describeNesting = (task: Task): string[] =>
  [...(waitsOf(task) ?? [])].flatMap(({ task: other }) =>
    other ? `${task.node.title}: ${task.title} waits for ${other.title} on "${other.node.label}".` : [],
  );

/** A task's caller is told in the task's context, so in this one it never hears. */
const nowhere: AsyncContext = { runInAsyncScope: () => undefined as never };

/** Ends a task, even if its promise never settles. The caller is not told, or a loop of retries would go on for ever. */
function drop(task: Task): void {
  task.context = nowhere;
  task.plan = { ...task.plan, abandon: true };
  task.cancel();
  const { attempt } = task;
  if (!attempt) return;
  // The task may have succeeded, and kept its slot for something that goes on.
  attempt.interruption ??= { reason: undefined };
  attempt.releaseIfOver();
}
