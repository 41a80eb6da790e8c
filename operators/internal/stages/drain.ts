import { noop } from 'rxjs';
import type { Stop } from '../../../src/engine/clock.js';
import { reachedFrom, stagesAfter, stagesBefore, type Stage } from './stage.js';

/** Calls `done` when all the stages that `find` gives have finished, which may be at once. More may be found meanwhile. */
export function whenFinished(waiter: Stage, find: () => Stage[], done: () => void): Stop {
  let busy: Stage[] = [];
  let stop: Stop = noop;
  let isCalledOff = false;
  function look(): void {
    if (isCalledOff) return;
    while (busy.at(-1)?.unfinished === 0) busy.pop();
    if (busy.length === 0) busy = find().filter(({ unfinished }) => unfinished > 0);
    const last = busy.at(-1);
    if (!last) return done();
    // A reader has no queue, and so no dispatcher of its own.
    stop = last.onceFinished(() => (last.routes.queue ? last : waiter).dispatcher.defer(look));
  }
  look();
  return () => {
    isCalledOff = true;
    stop();
  };
}

/** The earlier stages that are sure to finish in a stop. Without a reader to pause, any other stage may be fed for ever. */
export const finishingBefore = (stage: Stage): Stage[] =>
  stagesBefore(stage).filter(
    ({ isReader, isRead, stop, origin }) => !isReader && (isRead || stop?.hasBegun || origin),
  );

/** Lets stages finish what they hold. No reader feeds those stages from then on, until `end`. */
export class Drain {
  readonly #paused = new Set<Stage>();
  #stopWaiting: Stop = noop;

  constructor(private readonly waiter: Stage) {}

  pause(stage: Stage): void {
    if (this.#paused.has(stage)) return;
    this.#paused.add(stage);
    if (stage.drains++ === 0) for (const each of stage.members ?? [stage]) each.flush?.();
  }

  /** `whenFinished`, with each stage paused. */
  wait(find: () => Stage[], done: () => void): void {
    const findAndPause = (): Stage[] => {
      const stages = find();
      for (const stage of stages) this.pause(stage);
      return stages;
    };
    // `done` may begin the next wait before this call has returned.
    let isDone = false;
    const stop = whenFinished(this.waiter, findAndPause, () => {
      isDone = true;
      done();
    });
    if (!(isDone as boolean)) this.#stopWaiting = stop;
  }

  /**
   * Calls `fail`, which hands on the waiter's error, in such a way that no work is torn down. A later stage is told to
   * finish what it holds. That is not enough in a group, since `mergeMap` unsubscribes from all groups at the first error.
   * So the stages in groups finish first, and so do those that `merge` has put beside the waiter.
   */
  failGently(fail: () => void): void {
    const { waiter } = this;
    const { family, isRead } = waiter;
    // With no reader to pause, the other members of a family may never finish.
    const inGroups = (): Stage[] => {
      if (family && !isRead) return [];
      const begun = reachedFrom(family ?? waiter, ({ offspring, actions }) => [offspring, actions]);
      return family ? [family, ...begun] : begun;
    };
    const beside = (): Stage[] => {
      if (!isRead || waiter.isInTask) return [];
      const later = new Set([waiter, ...stagesAfter(waiter)]);
      return [...(waiter.pipe ?? [])].filter((stage) => stage.isRead && !later.has(stage));
    };
    this.wait(
      () => [...inGroups(), ...beside()],
      () => {
        for (const stage of [...stagesAfter(waiter), ...(family ? stagesAfter(family) : [])])
          stage.expectsStop = true;
        fail();
      },
    );
  }

  end(): void {
    this.#stopWaiting();
    for (const stage of this.#paused) {
      stage.drains--;
      stage.readers?.stageChanged();
    }
    this.#paused.clear();
  }
}
