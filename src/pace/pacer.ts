import { noop } from 'rxjs';
import { budgetOf, type Budget } from '../engine/budget.js';
import type { Meter } from '../engine/meter.js';
import { change } from '../tasks/change.js';
import { beginCondition, endCondition } from '../tasks/conditions.js';
import type { Hooks, RetrySay } from '../tasks/hooks.js';
import { currentScope, taskOf } from '../tasks/scope.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { PaceWindow, type Start } from './pace-window.js';
import { accepts, sampling, type Failed, type Sample, type Sampler } from '../failures/samples.js';
import { LONGEST_SILENCE, Turns } from '../failures/turns.js';

/** With its own retries and those that the pace adds, a task makes no more attempts than this. */
const MOST_ATTEMPTS = 20;

/** A task that has failed this often while others succeed is at fault itself, and slows the queue no further. */
const MOST_TELLING_FAILURES = 3;

const MOST_SUCCESSES_AWAITED = 16;

/** The least rests after a task's first, second and later failures with no success between them. */
const RESTS = [0, 2000, 10_000];

/** The limit moves with every attempt. It is announced again once it has risen or fallen by this part. */
const NOTABLE_MOVE = 0.2;

/** What the pace remembers of a task that has failed. */
interface History {
  /** The number of the attempt that failed last, and that failure. */
  attempt: number;
  failure: Failed;
  failures: number;
  /** How many tasks had succeeded at that failure. */
  successes: number;
  /** The failures since another task last succeeded. */
  inARow: number;
  freeRetries: number;
}

export interface PacerOptions {
  readonly when?: ((error: unknown) => boolean) | undefined;
  readonly slowerThan?: number | undefined;
  /** While this says no, the pace learns and limits nothing. */
  readonly isActive?: (() => boolean) | undefined;
}

/** Puts a `PaceWindow` to work on a queue: as a meter that starts wait for, and hooks that feed it samples. */
export class Pacer implements Meter, Sampler {
  readonly unit = undefined;
  readonly capacity = Infinity;
  readonly countsFromEnd = false;
  readonly hold = noop;
  readonly settle = noop;
  readonly change = noop;
  readonly window: PaceWindow;
  /** For the tasks that the pace is to learn from. */
  readonly hooks: Hooks;
  readonly #budget: Budget;
  readonly #turns: Turns;
  readonly #underWay = new Map<Task, Start>();
  readonly #records = new WeakMap<Task, History>();
  #lastFailed: History | undefined;
  #successes = 0;
  #succeededAt = -Infinity;
  #failedAt = -Infinity;
  /** The longest of the recent waits for a success. For a server with fixed windows, that is most of a window. */
  #silence = 0;
  #announcedLimit = Infinity;

  constructor(
    private readonly queue: TaskQueue,
    private readonly options: PacerOptions,
  ) {
    this.window = new PaceWindow(() => queue.concurrency, options.slowerThan);
    this.#turns = new Turns(queue, () => true);
    this.#budget = budgetOf(queue);
    this.#budget.meters.push(this);
    this.hooks = {
      ...sampling(this),
      accepted: () => this.#letNestedWorkStart(),
      judgeRetry: (task, _, retries) => this.#judgeRetry(task, retries),
      retrying: (task) => this.#rest(task),
      describeWait: (task) => this.#describeRest(task),
    };
  }

  /** Whether it has a limit in force, active or not. */
  get hasLimit(): boolean {
    return this.window.limit < Infinity;
  }

  /** How many tasks it lets run at once, or `Infinity` while the queue's `concurrency` is the only limit. */
  get limit(): number {
    const limit = this.#isLimiting ? this.window.limitInEffect : Infinity;
    return limit < this.queue.concurrency ? limit : Infinity;
  }

  get title(): string {
    const limit = this.window.limitInEffect;
    return limit < Infinity ? `the pace (${Number(limit.toPrecision(2))} at a time)` : 'the pace';
  }

  available(): number {
    return Infinity;
  }

  fitsIn(): number {
    if (!this.#isLimiting) return 0;
    const wait = this.window.opensIn(this.#budget.time.now());
    // An open breaker lets only its probes start, and says when.
    return wait > 0 && this.queue.path().some(({ breaker }) => breaker?.isOpen) ? 0 : wait;
  }

  emptiesIn(): number {
    return this.#isLimiting ? Math.max(0, this.#failedAt + LONGEST_SILENCE - this.#budget.time.now()) : 0;
  }

  begin(task: Task): void {
    this.#underWay.set(task, this.window.start(this.#budget.time.now()));
    this.#refresh();
  }

  hear(task: Task, sample: Sample): void {
    const start = this.#underWay.get(task);
    if (!start) return;
    this.#underWay.delete(task);
    const now = this.#budget.time.now();
    const slowBy = (now - start.startedAt) / (this.options.slowerThan ?? Infinity);
    const isSlow = slowBy > 1;
    const isFailure =
      sample.is === 'failure' &&
      (isSlow ||
        (sample.request?.isOverload !== false && accepts('pace', this.options.when, task, sample.error)));
    const saysNoMore = isFailure && !this.#noteFailure(task, sample, now);
    const trouble = isFailure ? { wait: sample.request?.wait } : { slowBy };
    if ((isFailure || isSlow) && !saysNoMore) this.window.fail(start, now, trouble);
    else if (sample.is === 'success') this.window.succeed(start, now);
    else this.window.drop(start);
    if (sample.is === 'success') this.#noteSuccess(now);
    this.#refresh();
    this.#announce();
  }

  /** Whether the latest attempt of `task` has failed in a way that the pace slows down for. */
  hasHeardOf(task: Task): boolean {
    return this.#recordOf(task) !== undefined;
  }

  /** Forgets the limit. */
  lift(): void {
    if (!this.hasLimit) return;
    this.window.lift();
    this.#refresh();
    this.#announce();
  }

  get #isLimiting(): boolean {
    return this.hasLimit && this.options.isActive?.() !== false;
  }

  #refresh(): void {
    if (this.hasLimit || this.#budget.isBlocking) this.#budget.refresh();
  }

  #announce(): void {
    const limit = this.limit;
    const before = this.#announcedLimit;
    if (limit === before || Math.abs(limit / before - 1) < NOTABLE_MOVE) return;
    this.#announcedLimit = limit;
    if (limit < Infinity) beginCondition(this.queue, 'paced', { limit });
    else endCondition(this.queue, 'paced', 'paced', { limit });
  }

  /** A task that submits another may wait for it, and must not take the room that the other needs. */
  #letNestedWorkStart(): void {
    const submitter = taskOf(currentScope());
    const start = submitter && this.#underWay.get(submitter);
    if (start) this.window.drop(start);
  }

  /** Says whether the failure tells the window anything that the task's earlier failures have not. */
  #noteFailure(task: Task, failure: Failed, now: number): boolean {
    const before = this.#records.get(task);
    const record = {
      attempt: task.attempt?.number ?? 0,
      failure,
      failures: (before?.failures ?? 0) + 1,
      successes: this.#successes,
      inARow: before?.successes === this.#successes ? before.inARow + 1 : 1,
      freeRetries: before?.freeRetries ?? 0,
    };
    this.#records.set(task, record);
    this.#failedAt = now;
    const isRepeat = record.inARow > 1 && this.#lastFailed === before;
    this.#lastFailed = record;
    return !isRepeat && record.failures <= MOST_TELLING_FAILURES;
  }

  /**
   * A task waits for twice as many successes after each failure. Under a rate limit the start that follows a success is the
   * likeliest to be refused, and the oldest task would get that start every time.
   */
  #hasRested(task: Task): boolean {
    const { successes, failures, inARow } = this.#records.get(task) as History;
    return inARow > 1 || this.#successes - successes >= Math.min(2 ** (failures - 1), MOST_SUCCESSES_AWAITED);
  }

  #noteSuccess(now: number): void {
    const silence = now - this.#succeededAt;
    const wasRefused = this.#failedAt > this.#succeededAt && now - this.#failedAt < silence / 2;
    if (wasRefused && silence > (RESTS[1] as number) && silence < LONGEST_SILENCE)
      this.#silence = Math.max(silence, 0.9 * this.#silence);
    this.#successes++;
    this.#succeededAt = now;
    change(() => this.#turns.release((task) => this.#hasRested(task)));
  }

  #describeRest(task: Task): string | false {
    const ms = this.#turns.timeLeft(task);
    const pace = `${this.title} of ${JSON.stringify(this.queue.label)}`;
    return (
      ms !== undefined && `${pace}, which retries it in ${Math.ceil(ms)} ms, or when other tasks succeed`
    );
  }

  /** The record of a task whose latest attempt the pace has taken for a failure. */
  #recordOf(task: Task): History | undefined {
    const record = this.#records.get(task);
    return record?.attempt === task.attempt?.number ? record : undefined;
  }

  #judgeRetry(task: Task, retries: number): RetrySay {
    const record = this.#recordOf(task);
    if (!record || record.failures === 1 || record.inARow > 1) return undefined;
    const { request } = record.failure;
    if (request && (request.isTooLong || !request.mayExceedRetries)) return undefined;
    if (1 + retries + record.freeRetries >= MOST_ATTEMPTS) return undefined;
    record.freeRetries++;
    return 'free';
  }

  /**
   * A failed task waits for another task to succeed, since its next failure is then free. If there is no other task, its
   * few retries are spread out, so that they last through a window.
   */
  #rest(task: Task): void {
    const record = this.#recordOf(task);
    const request = record?.failure.request;
    const isUp = this.#budget.time.now() - this.#succeededAt < LONGEST_SILENCE;
    if (!record || !(request ? request.rest : this.#isLimiting || (isUp && record.inARow > 1))) return;
    const nth = Math.min(record.inARow, RESTS.length) - 1;
    const spread = isUp ? Math.max(RESTS[nth] as number, (this.#silence * nth) / 2) : 0;
    const most = Math.min(LONGEST_SILENCE, request?.rest?.most ?? Infinity);
    this.#turns.standBack(task, Math.max(spread, request?.rest?.least ?? 0), most);
  }
}
