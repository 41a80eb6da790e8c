import type { Subscriber } from 'rxjs';
import type { Dispatcher } from '../../../src/engine/dispatcher.js';
import { guarded } from '../../../src/platform/report.js';
import { defaultClock } from '../../../src/platform/scheduler-clock.js';
import { bindToCaller } from '../../../src/tasks/scope.js';
import type { PullSource } from '../sources.js';
import type { Failure } from '../stages/closing.js';
import { createReader, emitFrom } from '../stages/discovery.js';
import { Drain } from '../stages/drain.js';
import { links, stagesAfter, type Stage } from '../stages/stage.js';
import { Hosts } from './hosts.js';
import { Readers, type Reader } from './readers.js';
import { hasRoom, MOST, overdraftOf } from './room.js';
import { Source } from './source.js';
import { MAY_FEED_OWN_TASK, RUNS_TOO_MANY, StallWatch } from './stall.js';
import type { Until } from './until.js';

/** The most items that are read in one step of the dispatcher. Other queues' tasks take turns with those steps. */
const LONGEST_RUN = 1024;
/** How many steps of the dispatcher a stage gets to start a task, before it is taken to wait for the reader's slot. */
const PATIENCE = 100;

export interface PullSettings {
  readonly buffer?: number | undefined;
  readonly until?: Until | undefined;
  /** For a first stage that has a rule of its own. */
  readonly firstHasRoom?: () => boolean;
}

/** The one reader, of `pullFrom` and `dispatchFrom`. It reads an item whenever every stage after it has room. */
export class Pull<T> implements Reader {
  readonly #stage: Stage;
  readonly #source: Source<T>;
  readonly #hosts: Hosts;
  readonly #stall: StallWatch;
  readonly #drain: Drain;
  /** Reads in the subscriber's async context, whoever has made room. */
  readonly resume = bindToCaller(() => this.#read());
  /** The stages after the reader, as they were at `#version`. */
  #stages: Stage[] = [];
  #version = -1;
  /** The stages that were at work already when the reader's first item reached them. */
  readonly #foundAtWork = new WeakMap<Stage, boolean>();
  #dispatcher: Dispatcher | undefined;
  /** The line in which the reader waits, if it does. */
  #waitsIn: Readers | undefined;
  #isInLoop = false;
  /** When the reader last asked for items. */
  #readAt = 0;
  /** How many more items the reader may give to stages that have no room. */
  #overdraft = 0;
  #isJudging = false;

  constructor(
    operator: string,
    private readonly subscriber: Subscriber<T>,
    private readonly settings: PullSettings,
  ) {
    this.#hosts = new Hosts(subscriber);
    this.#stage = createReader(subscriber);
    this.#stall = new StallWatch(operator);
    this.#drain = new Drain(this.#stage);
    this.#source = new Source(operator, settings.until, {
      clock: () => this.dispatcher.clock,
      item: (value) => emitFrom(this.#stage, subscriber, value),
      ready: () => this.#readOn(),
      end: (failure) => this.#end(failure),
    });
    this.#stage.closeSource = () => this.#closeSource();
    subscriber.add(() => this.#tearDown());
  }

  start(readable: PullSource<T>): void {
    if (this.subscriber.closed) return;
    this.#isInLoop = true;
    this.#source.open(readable);
    this.#isInLoop = false;
    // With no stage on the chain, the subscriber may be a `share()` that more will subscribe to in this tick.
    if (this.#stage.later.size > 0) this.#read();
    else if (this.#source.isReady) this.dispatcher.defer(this.resume);
  }

  get isInTask(): boolean {
    return this.#hosts.areKnown;
  }

  wantsToLookAt(stage: Stage): boolean {
    return this.#hasRoom(stage) || (!this.#isJudging && this.#hosts.mayBlock(stage));
  }

  /** The dispatcher of a stage's queue, once that is known. */
  get dispatcher(): Dispatcher {
    this.#dispatcher ??= this.#laterStages().find(({ routes }) => routes.queue)?.dispatcher;
    return this.#dispatcher ?? defaultClock.dispatcher;
  }

  #read(): void {
    if (this.#isInLoop) return;
    this.#leaveLine();
    this.#isInLoop = true;
    this.#readAt = this.dispatcher.clock.lastStep;
    for (let count = 0; this.#source.isReady; count++) {
      const full = this.#overdraft > 0 ? undefined : this.#fullStage();
      if (full) {
        this.#waitFor(full);
        break;
      }
      if (count > 0 && (count === LONGEST_RUN || this.dispatcher.clock.mustYield())) {
        this.dispatcher.defer(this.resume);
        break;
      }
      if (this.#overdraft > 0) this.#overdraft--;
      this.#source.read();
    }
    this.#isInLoop = false;
  }

  #readOn(): void {
    if (this.#isInLoop) return;
    // An async iterator may answer in microtasks for ever.
    const { dispatcher } = this;
    dispatcher.clock.claimSince(this.#readAt);
    dispatcher.noteProgress();
    if (dispatcher.clock.mustYield()) dispatcher.defer(this.resume);
    else this.#read();
  }

  /** The items that have been read are not to blame for a failure, so the stages finish them before they pass the error on. */
  #end(failure: Failure | undefined): void {
    const { subscriber } = this;
    this.#leaveLine();
    if (subscriber.closed) return;
    if (!failure) return guarded(() => subscriber.complete());
    this.#drain.failGently(() => guarded(() => subscriber.error(failure.error)));
  }

  #closeSource(): void {
    this.#stage.closeSource = undefined;
    this.#leaveLine();
    this.#stall.close();
    this.#source.close()?.tell([...this.#laterStages(), ...this.#hosts.stages]);
  }

  #tearDown(): void {
    this.#drain.end();
    this.#closeSource();
    this.#hosts.release();
    this.#stage.release();
  }

  #laterStages(): Stage[] {
    if (this.#version === links.version) return this.#stages;
    this.#version = links.version;
    for (const stage of this.#stage.later)
      if (!this.#foundAtWork.has(stage)) this.#foundAtWork.set(stage, stage.running > 0);
    return (this.#stages = stagesAfter(this.#stage));
  }

  #hasRoom(stage: Stage): boolean {
    const { buffer, firstHasRoom } = this.settings;
    if (stage.drains > 0 && !this.#hosts.areDraining) return false;
    return firstHasRoom && stage === this.#stage.next ? firstHasRoom() : hasRoom(stage, buffer);
  }

  #fullStage(): Stage | undefined {
    for (const stage of this.#laterStages()) if (!this.#hasRoom(stage)) return stage;
    return undefined;
  }

  #waitFor(stage: Stage): void {
    this.#waitsIn = Readers.of(stage);
    this.#waitsIn.add(this);
    if (!this.#isJudging && this.#hosts.mayBlock(stage)) this.#readOnIfStuck(stage);
    const { queue } = stage.routes;
    if (!queue) return;
    if (stage.running + stage.held >= MOST && stage.routes.isUnlimited)
      this.#stall.begin(queue, RUNS_TOO_MANY);
    else if (this.#mayBeInTaskOf(stage)) this.#stall.begin(queue, MAY_FEED_OWN_TASK);
  }

  /** After an `await`, nothing says in which task the code runs. */
  #mayBeInTaskOf(stage: Stage): boolean {
    return stage !== this.#stage.next && !this.#hosts.areKnown && this.#foundAtWork.get(stage) === true;
  }

  #leaveLine(): void {
    this.#waitsIn?.remove(this);
    this.#waitsIn = undefined;
    this.#stall.end();
  }

  /** Gives the stage the time to start a task. If it starts none, more memory is better than a deadlock. */
  #readOnIfStuck(stage: Stage): void {
    this.#isJudging = true;
    stage.dispatcher.whenSettled(PATIENCE, () => {
      this.#isJudging = false;
      const awaited = this.#waitsIn?.stage;
      if (!awaited || !this.#hosts.mayBlock(awaited)) return;
      if (awaited === stage && !this.#hasRoom(stage)) this.#overdraft = overdraftOf(this.settings.buffer);
      this.resume();
    });
  }
}
