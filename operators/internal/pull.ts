import type { Subscriber } from 'rxjs';
import type { Dispatcher } from '../../src/engine/dispatcher.js';
import { guarded } from '../../src/platform/report.js';
import { defaultClock } from '../../src/platform/scheduler-clock.js';
import { bindToCaller } from '../../src/tasks/scope.js';
import { Cursor } from './cursor.js';
import { linksFrom } from './downstream.js';
import { stopAfter } from './graceful-stop.js';
import { Readers, type Reader } from './readers.js';
import { noteReadingTask, sharesLimitWithReadingTask } from './reading-tasks.js';
import type { Stage } from './stage.js';

/** The most items that are read in one step of the dispatcher. Other queues' tasks take turns with those steps. */
const LONGEST_RUN = 1024;
/** How many steps of the dispatcher a stage gets to start a task, before it is taken to wait for the reader's slot. */
const PATIENCE = 100;

/** One subscription to `pullFrom`: it reads an item whenever every stage after it has room. */
export class Pull<T> implements Reader {
  prev: Reader | undefined = undefined;
  next: Reader | undefined = undefined;
  readonly #stages: Stage[] = [];
  readonly #cursor: Cursor<T>;
  readonly #readAsSubscriber = bindToCaller(() => this.#read());
  /** The stages that come after a task in whose work the reader is. */
  readonly #outsideStages: Stage[] = [];
  #stageDispatcher: Dispatcher | undefined;
  /** The line in which the reader waits, if it does. */
  #waitsIn: Readers | undefined;
  /** The iterator has been asked for an item, and has not answered. */
  #isFetching = false;
  #isInLoop = false;
  /** How many more items the reader may give to stages that have no room. */
  #overdraft = 0;
  #isJudging = false;

  constructor(
    iterable: Iterable<T> | AsyncIterable<T>,
    private readonly subscriber: Subscriber<T>,
    private readonly buffer: number,
  ) {
    let isPastTask = false;
    for (const { stage, taskQueue } of linksFrom(subscriber)) {
      if (stage) {
        this.#stages.push(stage);
        if (isPastTask) this.#outsideStages.push(stage);
        // From now on the stage counts its running tasks exactly.
        Readers.of(stage);
      }
      if (taskQueue) {
        isPastTask = true;
        subscriber.add(noteReadingTask(taskQueue));
      }
    }
    this.#cursor = new Cursor('pullFrom', iterable, {
      item: (value) => this.#take(value),
      done: () => guarded(() => subscriber.complete()),
      failed: (error) => this.#fail(error),
    });
    subscriber.add(() => {
      this.#leaveLine();
      this.#cursor.close();
    });
  }

  start(): void {
    this.#read();
  }

  wantsToLookAt(stage: Stage): boolean {
    return this.#hasRoom(stage) || (!this.#isJudging && this.#mayWaitForOwnSlot(stage));
  }

  resume(): void {
    this.#waitsIn = undefined;
    this.#readAsSubscriber();
  }

  /** The dispatcher of a stage's queue, once that is known. The queue may have a test's `clock`, which never yields. */
  get dispatcher(): Dispatcher {
    return (
      (this.#stageDispatcher ??= this.#stages.find(({ queue }) => queue)?.queue?.dispatcher) ??
      defaultClock.dispatcher
    );
  }

  #read(): void {
    this.#isInLoop = true;
    for (let count = 0; !this.#isFetching && !this.subscriber.closed; count++) {
      const full = this.#overdraft > 0 ? undefined : this.#fullStage();
      if (full) {
        this.#waitFor(full);
        break;
      }
      if (count > 0 && (count === LONGEST_RUN || this.dispatcher.clock.mustYield())) {
        this.dispatcher.defer(this.#readAsSubscriber);
        break;
      }
      if (this.#overdraft > 0) this.#overdraft--;
      this.#isFetching = true;
      this.#cursor.read();
    }
    this.#isInLoop = false;
  }

  #take(value: T): void {
    guarded(() => this.subscriber.next(value));
    this.#isFetching = false;
    if (this.#isInLoop) return;
    // An async iterator may answer in microtasks for ever.
    if (this.dispatcher.clock.mustYield()) this.dispatcher.defer(this.#readAsSubscriber);
    else this.#read();
  }

  /** The items that have been read are not to blame, so the stages finish them before they pass the error on. */
  #fail(error: unknown): void {
    const stop = stopAfter(this.subscriber);
    if (stop) stop.isExpected = true;
    guarded(() => this.subscriber.error(error));
  }

  #hasRoom({ held, running }: Stage): boolean {
    return held < this.buffer + running;
  }

  #fullStage(): Stage | undefined {
    for (const stage of this.#stages) if (!this.#hasRoom(stage)) return stage;
    return undefined;
  }

  #waitFor(stage: Stage): void {
    this.#waitsIn = Readers.of(stage);
    this.#waitsIn.line.push(this);
    if (!this.#isJudging && this.#mayWaitForOwnSlot(stage)) this.#readOnIfStuck(stage);
  }

  #leaveLine(): void {
    this.#waitsIn?.line.remove(this);
    this.#waitsIn = undefined;
  }

  #mayWaitForOwnSlot(stage: Stage): boolean {
    if (stage.running > 0 || !this.#outsideStages.includes(stage)) return false;
    const { queue } = stage;
    return !!queue && sharesLimitWithReadingTask(queue);
  }

  /** Gives the stage the time to start a task. If it starts none, more memory is better than a deadlock. */
  #readOnIfStuck(stage: Stage): void {
    this.#isJudging = true;
    stage.queue?.dispatcher.whenSettled(PATIENCE, () => {
      this.#isJudging = false;
      const awaited = this.#waitsIn?.stage;
      if (!awaited || !this.#mayWaitForOwnSlot(awaited)) return;
      if (awaited === stage && !this.#hasRoom(stage)) this.#overdraft = this.buffer;
      this.#leaveLine();
      this.resume();
    });
  }
}
