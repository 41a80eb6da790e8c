import type { Stop } from '../../../src/engine/clock.js';
import type { Dispatcher } from '../../../src/engine/dispatcher.js';
import { defaultClock } from '../../../src/platform/scheduler-clock.js';
import type { CloseListener } from './close-listener.js';
import type { Closing } from './closing.js';
import type { GracefulStop } from './graceful-stop.js';
import { Routes } from './routes.js';

/** Families that begin families, as in an endless `expand`, share one from this depth on. */
const DEEPEST_FAMILY = 8;

/** Changes whenever two stages are linked or parted, so that a reader knows when its list of stages is out of date. */
export const links = { version: 0 };

/**
 * A point in a pipe that keeps values for a while: a mapping operator, `receiveOn`, a loop over `iterate`, or the actions of an `observeOn`.
 * The reader at the head of a pipe is a stage too, and keeps nothing.
 *
 * A stage that is subscribed to while another emits, as in a group of `groupBy`, joins that emitter's _family_. A family is a
 * stage whose counts are the sums of its members'. So a reader looks at one stage, however many groups there are.
 */
export class Stage {
  /** What the stage keeps, apart from its running tasks: tasks that wait, and results or values not yet handed on. */
  held = 0;
  running = 0;
  /** The things that have a result still to hand on. An Observable that has emitted is left out, since it may never end. */
  unfinished = 0;
  /** The batches that still take values. They are not among the `held`, or a reader would stop at their first values. */
  filling = 0;
  readonly routes = new Routes();

  /** The stages whose values reach this one, and those that this one's reach. */
  readonly earlier = new Set<Stage>();
  readonly later = new Set<Stage>();
  /** The next stage on RxJS's chain of subscribers, unless the way there leads out of a task or a `catchError`. */
  next: Stage | undefined = undefined;
  /** The stages whose chains end at one subscriber, apart from those in groups or in tasks. An error there unsubscribes from them all. */
  pipe: Set<Stage> | undefined = undefined;
  /** The stage or one after it `feedsFromTask`. */
  isInTask = false;
  /** The stage is a part of a task's work, or of a `catchError`. To the stages outside, that is one piece of work. */
  feedsFromTask = false;
  /** The stage from which the latest value came, which is linked already. */
  feeder: Stage | undefined = undefined;
  /** A stage that is no reader has been linked right before this one. */
  followsStage = false;
  /** Told when a stage or a reader has been linked before this one. */
  onFed: (() => void) | undefined = undefined;

  /** The family that the stage joins at its first value. */
  origin: Stage | undefined = undefined;
  family: Stage | undefined = undefined;
  members: Set<Stage> | undefined = undefined;
  /** How many members hold or run anything. */
  busyMembers = 0;
  /** The family of the stages that this one's values begin. */
  offspring: Stage | undefined = undefined;
  /** The stage of the scheduler actions that this one's values begin. */
  actions: Stage | undefined = undefined;

  isReader = false;
  /** For a reader whose source is open. */
  closeSource: (() => void) | undefined = undefined;
  /** A reader's items have been on their way here. */
  isRead = false;
  /** The readers that wait for room here. */
  readers: { stageChanged(): void } | undefined = undefined;
  /** How many readers run inside this stage's tasks. */
  readingTasks = 0;
  /** The sources before this stage whose `return()` is under way, or has failed. */
  closings: Set<Closing> | undefined = undefined;

  /** How the stage takes part in a graceful stop, if it has tasks. */
  stop: GracefulStop | undefined = undefined;
  /** For a family. A member has a listener of its own too, while its input is open. */
  closeListener: CloseListener | undefined = undefined;
  /** An earlier stage or a reader has said that its error is a stop. */
  expectsStop = false;
  /** How many stops wait for this stage to finish what it holds. No reader feeds it meanwhile. */
  drains = 0;
  /** Sends the batches that wait for more values. */
  flush: (() => void) | undefined = undefined;
  /** How many stops let the results of earlier stages through a `close()` of this stage's queue. */
  passes = 0;

  #whenFinished: Set<() => void> | undefined;
  #uses = 1;
  #depth = 0;

  /** The loop that starts the stage's tasks. The queue may have a test's `clock`, which never yields. */
  get dispatcher(): Dispatcher {
    return (this.routes.queue ?? defaultClock).dispatcher;
  }

  get isDraining(): boolean {
    return this.drains > 0 || !!this.family?.drains;
  }

  /** Whether this is a family in which a group has nothing to do. */
  get hasIdleMember(): boolean {
    return !!this.members && this.members.size > this.busyMembers;
  }

  get passesClose(): boolean {
    return this.passes > 0 || !!this.family?.passes;
  }

  /** This may be called in the middle of a change, so whoever hears of it only takes note. */
  update(held: number, running: number, unfinished: number): void {
    const { family } = this;
    if (family !== undefined) {
      family.busyMembers += Number(held + running > 0) - Number(this.held + this.running > 0);
      family.update(
        family.held + held - this.held,
        family.running + running - this.running,
        family.unfinished + unfinished - this.unfinished,
      );
    }
    this.held = held;
    this.running = running;
    this.unfinished = unfinished;
    this.readers?.stageChanged();
    if (unfinished === 0 && this.#whenFinished !== undefined) this.#tellFinished(this.#whenFinished);
  }

  setFilling(filling: number): void {
    if (this.family !== undefined) this.family.filling += filling - this.filling;
    this.filling = filling;
  }

  /** Calls back once, when `unfinished` is next 0. The callback may only take note. */
  onceFinished(callback: () => void): Stop {
    const callbacks = (this.#whenFinished ??= new Set());
    callbacks.add(callback);
    return () => void callbacks.delete(callback);
  }

  #tellFinished(callbacks: Set<() => void>): void {
    this.#whenFinished = undefined;
    for (const callback of callbacks) callback();
  }

  /** The family for a stage that is subscribed to while this one emits. */
  ownOffspring(): Stage {
    if (this.family) return this.family.ownOffspring();
    if (this.#depth === DEEPEST_FAMILY) return this;
    if (!this.offspring) {
      this.offspring = new Stage();
      this.offspring.#depth = this.#depth + 1;
    }
    return this.offspring;
  }

  join(family: Stage): void {
    this.family = family;
    this.pipe?.delete(this);
    (family.members ??= new Set()).add(this);
    family.retain();
    family.filling += this.filling;
    if (this.held + this.running > 0) family.busyMembers++;
    if (this.routes.queue) family.routes.follow(this.routes, this.routes.queue);
    family.update(
      family.held + this.held,
      family.running + this.running,
      family.unfinished + this.unfinished,
    );
  }

  /** Keeps the stage's links until one more `release`. */
  retain(): void {
    this.#uses++;
  }

  /** The stage has ended, or whatever had retained it has. */
  release(): void {
    if (--this.#uses > 0) return;
    this.closeListener?.listenTo(undefined);
    this.pipe?.delete(this);
    this.setFilling(0);
    this.update(0, 0, 0);
    for (const each of this.earlier) each.later.delete(this);
    for (const each of this.later) each.earlier.delete(this);
    if (this.earlier.size + this.later.size > 0) links.version++;
    this.earlier.clear();
    this.later.clear();
    const { family, offspring, actions } = this;
    this.family = this.offspring = this.actions = this.feeder = undefined;
    family?.members?.delete(this);
    for (const each of [family, offspring, actions]) each?.release();
  }
}

/** The stages that `neighboursOf` leads to from `start`, by any number of steps, nearest first. A pipe may feed itself. */
export function reachedFrom(
  start: Stage,
  neighboursOf: (stage: Stage) => Iterable<Stage | undefined>,
): Stage[] {
  const stages = new Set([start]);
  for (const stage of stages) for (const each of neighboursOf(stage)) if (each) stages.add(each);
  stages.delete(start);
  return [...stages];
}

export const stagesAfter = (stage: Stage): Stage[] => reachedFrom(stage, ({ later }) => later);

/** The stage's own family is not among these, but what feeds that family is. */
export const stagesBefore = (stage: Stage): Stage[] =>
  reachedFrom(stage, ({ earlier, family }) => [...earlier, family]).filter((each) => each !== stage.family);
