import { Observable } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import { guarded } from '../platform/report.js';
import { afterChange } from './change.js';
import { bindToCaller } from './scope.js';
import { statusOf, type FinalStatus, type TaskStatus } from './status.js';
import type { Task } from './task.js';

/** One caller of a task. */
export interface Watched<T> {
  /** Undefined until the caller has submitted. It changes if the caller joins another caller's task. */
  readonly task: Task | undefined;
  /** Undefined until the caller has its answer. */
  readonly final?: FinalStatus<T> | undefined;
}

const FIELDS = ['state', 'attempt', 'progress', 'value', 'error'] as const;

/** One caller's status, for whoever reads or watches it. The task has hooks for that only while somebody is subscribed. */
export class StatusFeed<T> {
  /** Whether a subscriber has been told the final status. */
  hasToldFinal = false;
  #status: TaskStatus<T> | undefined;
  /** Each tells one subscriber the status, if that has changed. */
  readonly #subscribers = new Set<() => void>();
  #hooked: { readonly task: Task; readonly stop: Stop } | undefined;
  #isDue = false;

  constructor(private readonly watched: Watched<T>) {}

  /** The same object until something changes. */
  get status(): TaskStatus<T> {
    const { task, final } = this.watched;
    const before = this.#status;
    // Between a task's end and this caller's answer there is nothing new to say.
    if (before && !final && task && !task.isLive) return before;
    const status = final ?? statusOf<T>(task);
    if (before && FIELDS.every((field) => Object.is(before[field], status[field]))) return before;
    return (this.#status = Object.freeze(status));
  }

  /** The status at once and at each change, up to the final one. */
  readonly status$ = new Observable<TaskStatus<T>>((subscriber) => {
    let told: TaskStatus<T> | undefined;
    // In the subscriber's async context, and not in that of the work which has made progress.
    const tell = bindToCaller(() => {
      const { status } = this;
      const isFinal = this.watched.final !== undefined;
      if (status === told) return;
      told = status;
      this.hasToldFinal ||= isFinal;
      subscriber.next(status);
      if (isFinal) subscriber.complete();
    });
    this.#subscribers.add(tell);
    subscriber.add(() => {
      this.#subscribers.delete(tell);
      this.#moveHooks();
    });
    this.#moveHooks();
    tell();
  });

  /** To be called when the caller has submitted, has joined another task or has its answer. */
  readonly changed = (): void => {
    this.#moveHooks();
    if (this.#isDue || this.#subscribers.size === 0) return;
    this.#isDue = true;
    afterChange(() => {
      this.#isDue = false;
      for (const tell of this.#subscribers) guarded(tell);
    });
  };

  #moveHooks(): void {
    const { changed, watched } = this;
    const task = this.#subscribers.size > 0 && !watched.final ? watched.task : undefined;
    if (task === this.#hooked?.task) return;
    this.#hooked?.stop();
    const hooks = { started: changed, progressed: changed, value: changed, released: changed };
    this.#hooked = task && { task, stop: task.use(hooks) };
  }
}
