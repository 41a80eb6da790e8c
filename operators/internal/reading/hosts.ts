// A `pullFrom` inside a task keeps that task's slot while it waits for a later stage. If the stage's tasks need that very
// slot, neither would ever go on. This file knows where that could be so.
import { currentWork, type RunningWork, type TaskQueue } from '../../../src/queues/for-operators.js';
import { linksFrom } from '../stages/downstream.js';
import type { Stage } from '../stages/stage.js';

/** How many tasks have a `pullFrom` in their work, by the last target of their queue. */
const counts = /* @__PURE__ */ new WeakMap<TaskQueue, number>();

/** The tasks in whose work one reader is. */
export class Hosts {
  /** The stages whose tasks those are. */
  readonly stages: Stage[] = [];
  readonly #tops: TaskQueue[] = [];
  /** The stages that are a part of the same work as the reader. */
  readonly #inside = new Set<Stage>();

  constructor(subscriber: object) {
    const works = new Map<object, RunningWork>();
    for (const { stage, work } of linksFrom(subscriber)) {
      if (stage && works.size === 0) this.#inside.add(stage);
      if (work) works.set(work.id, work);
    }
    for (const work of currentWork()) works.set(work.id, work);
    for (const { queue, caller } of works.values()) {
      this.#tops.push(queue.top);
      const { stage } = (caller ?? {}) as { stage?: Stage };
      if (stage) this.stages.push(stage, ...(stage.family ? [stage.family] : []));
    }
    this.#count(1);
  }

  get areKnown(): boolean {
    return this.#tops.length > 0;
  }

  /** A stop waits for one of the tasks, and so the reader has to go on. */
  get areDraining(): boolean {
    return this.stages.some(({ isDraining }) => isDraining);
  }

  /** Whether `stage` shares a limit with a task that reads, and has no other task running whose end could make room. */
  mayBlock(stage: Stage): boolean {
    if (!this.areKnown || stage.running > stage.readingTasks || this.#inside.has(stage)) return false;
    const { queue } = stage.routes;
    return !!queue && !!counts.get(queue.top);
  }

  /** The reader has ended. */
  release(): void {
    this.#count(-1);
  }

  #count(more: number): void {
    for (const top of this.#tops) counts.set(top, (counts.get(top) ?? 0) + more);
    for (const stage of this.stages) stage.readingTasks += more;
  }
}
