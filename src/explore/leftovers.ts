import type { Stop } from '../engine/clock.js';
import type { AsyncContext } from '../platform/async-context.js';
import { audit, type Audited, type WaitSubject } from '../platform/audit.js';
import { describeTree } from '../queues/describe.js';
import { LeakWatch } from '../queues/leaks.js';
import type { QueueCore } from '../queues/queue-core.js';
import type { Task } from '../tasks/task.js';
import { waitsOf } from '../tasks/waits.js';
import type { Step } from './step.js';
import { nameOf } from './story.js';

/** Stopping a task's work runs users' code, which may submit more. */
const MOST_ROUNDS = 10;

interface Wait {
  readonly subject: WaitSubject;
  readonly since: Step | undefined;
  readonly giveUp: Stop;
}

/** What one run has in queues, semaphores and groups: to explain a hang or a leak, and to take it all back. */
export class Leftovers {
  readonly #watch = new LeakWatch();
  readonly #waits = new Set<Wait>();
  readonly #lastUsed = new Map<Audited | undefined, Step | undefined>();
  readonly #warnings = new Set<string>();

  /** `moment` gives the step that the run has reached. */
  constructor(moment: () => Step | undefined) {
    const { watch } = audit;
    audit.watch = (thing) => (this.#lastUsed.set(thing, moment()), watch?.(thing));
    audit.wait = (subject, giveUp) => {
      const wait = { subject, since: moment(), giveUp };
      this.#waits.add(wait);
      return () => void this.#waits.delete(wait);
    };
    // A search makes things slow on purpose, so most warnings would be about nothing.
    audit.warn = (warning) => void this.#warnings.add(warning);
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
      ...[...this.#warnings].slice(-1),
    ];
  }

  /** Leaves nothing that could reach the next run through a shared queue or semaphore. */
  async takeBack(turn: () => Promise<void>): Promise<void> {
    for (let round = 0; round < MOST_ROUNDS && this.#dropAll(); round++) await turn();
    // Only now: work that was stopped may have released its permits itself.
    this.#watch.takeBack(drop);
    this.#watch.stop();
    audit.wait = audit.warn = undefined;
  }

  #dropAll(): boolean {
    const tasks = this.#watch.newTasks();
    for (const { giveUp } of [...this.#waits]) giveUp();
    tasks.forEach(drop);
    return tasks.length > 0;
  }
}

const at = (step: Step | undefined): string => (step ? nameOf(step) : 'the start');

const describeNesting = (task: Task): string[] =>
  [...(waitsOf(task) ?? [])].flatMap(({ task: other }) =>
    other ? `${task.node.title}: ${task.title} waits for ${other.title} on "${other.node.label}".` : [],
  );

/** A task's caller is told in the task's context, so in this one it never hears. */
const nowhere: AsyncContext = { runInAsyncScope: () => undefined as never };

/** Ends a task, even if its promise never settles. Its caller is not told, or a loop of retries would go on for ever. */
function drop(task: Task): void {
  task.context = nowhere;
  task.plan = { ...task.plan, abandon: true };
  task.cancel();
  const { attempt } = task;
  if (!attempt) return;
  // It may have succeeded, and kept its slot for something that goes on.
  attempt.interruption ??= { reason: undefined };
  attempt.releaseIfOver();
}
