// A `pullFrom` inside a task keeps that task's slot while it waits for a later stage. If the stage's tasks need that very
// slot, neither would ever go on. This file knows where that could be so.
import type { Stop } from '../../../src/engine/clock.js';
import { currentWork, type RunningWork, type TaskQueue } from '../../../src/queues/for-operators.js';
import { linksFrom } from '../stages/downstream.js';
import type { Stage } from '../stages/stage.js';

/** How many tasks have a `pullFrom` in their work, by the last target of their queue. */
const counts = /* @__PURE__ */ new WeakMap<TaskQueue, number>();

interface Host {
  readonly top: TaskQueue;
  /** The stage whose task it is, and that stage's family. */
  readonly stages: Stage[];
  readonly stopListening: Stop;
}

/** The tasks in whose work one reader is. A task that has only begun the reader is forgotten when it frees its slot. */
export class Hosts {
  /** Whether the reader has begun in a task. */
  readonly areKnown: boolean;
  readonly #hosts = new Set<Host>();
  /** The stages that are a part of the same work as the reader. */
  readonly #inside = new Set<Stage>();

  constructor(subscriber: object) {
    const works = new Map<object, RunningWork>();
    for (const { stage, work } of linksFrom(subscriber)) {
      if (stage && works.size === 0) this.#inside.add(stage);
      if (work) works.set(work.id, work);
    }
    for (const work of currentWork()) works.set(work.id, work);
    this.areKnown = works.size > 0;
    for (const work of works.values()) {
      const { stage } = (work.caller ?? {}) as { stage?: Stage };
      const stages = [stage, stage?.family].filter((each) => each !== undefined);
      const host: Host = {
        top: work.queue.top,
        stages,
        stopListening: work.onReleased(() => this.#forget(host)),
      };
      this.#hosts.add(host);
      count(host, 1);
    }
  }

  get stages(): Stage[] {
    return [...this.#hosts].flatMap(({ stages }) => stages);
  }

  /** A stop waits for one of the tasks, and so the reader has to go on. */
  get areDraining(): boolean {
    return this.stages.some(({ isDraining }) => isDraining);
  }

  /** Whether `stage` shares a limit with a task that reads, and has no other task running whose end could make room. */
  mayBlock(stage: Stage): boolean {
    if (this.#hosts.size === 0 || stage.running > stage.readingTasks || this.#inside.has(stage)) return false;
    const { queue } = stage.routes;
    return !!queue && !!counts.get(queue.top);
  }

  /** The reader has ended. */
  release(): void {
    for (const host of this.#hosts) this.#forget(host);
  }

  #forget(host: Host): void {
    host.stopListening();
    if (this.#hosts.delete(host)) count(host, -1);
  }
}

function count({ top, stages }: Host, more: number): void {
  counts.set(top, (counts.get(top) ?? 0) + more);
  for (const stage of stages) stage.readingTasks += more;
}
