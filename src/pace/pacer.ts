import type { Budget } from '../engine/budget.js';
import { StartRule } from '../engine/meter.js';
import type { Facts } from '../failures/facts.js';
import { accepts, sampling, UNKNOWN, type Failed, type Sample, type Sampler } from '../failures/samples.js';
import { budgetOf } from '../tasks/budget-of.js';
import { beginCondition, endCondition } from '../tasks/conditions.js';
import type { Hooks } from '../tasks/hooks.js';
import { currentScope, taskOf } from '../tasks/scope.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { LONGEST_GAP, PaceWindow, type Start } from './pace-window.js';
import { FIVE_MINUTES, SignsOfLife, type Witness } from './signs-of-life.js';

/**
 * The longest pause for an other side that has let nothing through. That may be a window which others have spent, so a
 * batch's few retries are spread out. A request has a hold as well, so a few requests need no long pause.
 */
const WITH_NO_SIGN = { task: 4000, request: 20_000, eachWaitingRequest: 500 };

/** The limit moves with every attempt. It is announced again once it has risen or fallen by this part. */
const NOTABLE_MOVE = 0.2;

/** A task's latest attempt. */
interface Watched {
  readonly witness: Witness;
  /** Undefined once the attempt's sample has come. */
  start: Start | undefined;
  facts?: Facts;
  /** The value of `#outcomes` when the task was last refused. */
  refusedAt: number | undefined;
}

export interface PacerOptions {
  readonly when?: ((error: unknown) => boolean) | undefined;
  readonly slowerThan?: number | undefined;
}

/** Puts a `PaceWindow` to work on a queue: as a meter that starts wait for, and hooks that feed it samples. */
export class Pacer extends StartRule implements Sampler {
  /** For the tasks that the pace is to learn from. */
  readonly hooks: Hooks;
  readonly #budget: Budget;
  readonly #attempts = new WeakMap<Task, Watched>();
  #window: PaceWindow;
  #signs = new SignsOfLife();
  /** How many attempts have succeeded or been refused. */
  #outcomes = 0;
  /** The latest refusal was a request's, and came with no sign of life. So a hold has stopped the queue. */
  #isHeld = false;
  /** When an attempt last ended. */
  #activeAt = -Infinity;
  #announcedLimit = Infinity;

  constructor(
    private readonly queue: TaskQueue,
    private readonly options: PacerOptions,
  ) {
    super();
    this.#window = this.#newWindow();
    this.#budget = budgetOf(queue);
    this.#budget.meters.push(this);
    this.hooks = {
      ...sampling(this),
      // A task that submits another may wait for it, and must not take the room that the other needs.
      accepted: () => this.#forget(taskOf(currentScope())),
      // A response's body comes after its sample, and is a sign of life for as long as it lasts.
      released: (task) => {
        this.#forget(task);
        this.hear(task, UNKNOWN);
      },
      factsOn: (task) => this.#attempts.get(task)?.facts,
    };
  }

  /** How many tasks it lets run at once, or `Infinity` while the queue's `concurrency` is the only limit. */
  get limit(): number {
    const limit = this.#isLimiting ? this.#window.limitInEffect : Infinity;
    return limit < this.queue.concurrency ? limit : Infinity;
  }

  get title(): string {
    const limit = this.#window.limitInEffect;
    return limit < Infinity ? `the pace (${Number(limit.toPrecision(2))} at a time)` : 'the pace';
  }

  fitsIn(): number {
    if (!this.#isLimiting) return 0;
    const wait = this.#window.opensIn(this.#now);
    // An open breaker lets only its probes start, and says when.
    return wait > 0 && this.queue.openBreaker ? 0 : wait;
  }

  emptiesIn(): number {
    return this.#isLimiting ? Math.max(0, this.#activeAt + FIVE_MINUTES - this.#now) : 0;
  }

  begin(task: Task): void {
    const now = this.#now;
    if (this.#hasBeenIdle) {
      this.#window = this.#newWindow();
      this.#signs = new SignsOfLife();
    }
    const { refusedAt } = this.#attempts.get(task) ?? {};
    this.#attempts.set(task, { witness: this.#signs.start(now), start: this.#window.start(now), refusedAt });
    this.#refresh();
  }

  hear(task: Task, sample: Sample): void {
    const attempt = this.#attempts.get(task);
    if (!attempt?.start) return;
    const { start } = attempt;
    const now = this.#now;
    const slowBy = (now - start.startedAt) / (this.options.slowerThan ?? Infinity);
    const isSlow = slowBy > 1;
    attempt.start = undefined;
    if (sample.is === 'success') this.#noteSuccess(now);
    if (sample.is === 'failure' && (isSlow || this.#meansOverload(task, sample)))
      this.#refuse(attempt, start, sample);
    else if (isSlow) this.#window.fail(start, now, { slowBy, longestPause: WITH_NO_SIGN.task });
    else if (sample.is === 'success') this.#window.succeed(start, now);
    else this.#window.drop(start);
    this.#refresh();
  }

  #noteSuccess(now: number): void {
    // The hold's first probe has got through. One bad moment says nothing of how much the server takes.
    if (this.#isHeld && !this.#window.isPausing) this.#window.lift();
    this.#isHeld = false;
    this.#outcomes++;
    this.#signs.succeed(now);
  }

  #meansOverload(task: Task, { error, request }: Failed): boolean {
    return request?.isOverload !== false && accepts('pace', this.options.when, task, error);
  }

  #refuse(attempt: Watched, start: Start, { request }: Failed): void {
    const now = this.#now;
    const excuse = this.#signs.refuse(attempt.witness, now);
    const longestPause = excuse ? LONGEST_GAP : this.#pauseWithNoSign(request);
    // One task that fails again and again has its own backoff, and must not keep the next task waiting.
    const isAlone = attempt.refusedAt === this.#outcomes;
    attempt.refusedAt = ++this.#outcomes;
    attempt.facts = { excuse, isOverload: true };
    this.#isHeld = !excuse && !!request;
    this.#window.drop(start);
    if (longestPause === undefined) this.#window.lift();
    else if (!isAlone && !this.queue.openBreaker)
      this.#window.fail(start, now, { wait: request?.wait, longestPause });
  }

  /** Undefined if the server is taken to be down. Its requests then use up their retries as with no pace, and are answered. */
  #pauseWithNoSign(request: Failed['request']): number | undefined {
    if (!request) return WITH_NO_SIGN.task;
    if (request.isOverload !== true || this.#signs.isDown(this.#now)) return undefined;
    return Math.min(WITH_NO_SIGN.request, this.queue.waiting * WITH_NO_SIGN.eachWaitingRequest);
  }

  #forget(task: Task | undefined): void {
    const attempt = task && this.#attempts.get(task);
    if (!attempt) return;
    this.#activeAt = this.#now;
    this.#signs.end(attempt.witness);
    if (attempt.start) this.#window.drop(attempt.start);
  }

  #newWindow(): PaceWindow {
    return new PaceWindow(() => this.queue.concurrency, this.options.slowerThan);
  }

  get #now(): number {
    return this.#budget.time.now();
  }

  get #hasBeenIdle(): boolean {
    return this.#signs.isIdle && this.#now - this.#activeAt >= FIVE_MINUTES;
  }

  get #isLimiting(): boolean {
    return this.#window.limit < Infinity && !this.#hasBeenIdle;
  }

  /** Brings the queue's next start, and what its listeners know, up to date. */
  #refresh(): void {
    if (this.#isLimiting || this.#budget.isBlocking) this.#budget.refresh();
    const { limit } = this;
    const before = this.#announcedLimit;
    if (limit === before || Math.abs(limit / before - 1) < NOTABLE_MOVE) return;
    this.#announcedLimit = limit;
    if (limit < Infinity) beginCondition(this.queue, 'paced', { limit });
    else endCondition(this.queue, 'paced', 'paced', { limit });
  }
}
