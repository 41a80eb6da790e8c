import type { Budget } from '../engine/budget.js';
import { StartRule } from '../engine/meter.js';
import { budgetOf } from '../tasks/budget-of.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';

/** How many attempts may be under way at first, and at how many the ramp has done its job on a queue with no limit. */
const WIDTH = { first: 2, last: 1024 };

/** What a failure takes off the width. Less than a success adds, or tasks that fail by themselves would keep the ramp narrow. */
const NARROWING = 0.5;

/** An attempt that lasts this long, beyond any `timeout`, may be a stream that never ends. It counts as a success. */
const OVERDUE = 5000;

/** Lets the backlog of a breaker that has just closed out by steps. Each success adds a place, so each good round doubles. */
export class Ramp extends StartRule {
  readonly title = 'the next step of the breaker';
  #width = WIDTH.first;
  /** When each attempt is overdue, oldest first. */
  readonly #underWay = new Map<Task, number>();
  /** How many of those attempts may be waiting for nested work, and so take no place. Which they are is not known. */
  #parents = 0;
  /** Undefined while the ramp limits nothing. */
  #budget: Budget | undefined;

  constructor(private readonly queue: TaskQueue) {
    super();
  }

  start(): void {
    this.#width = WIDTH.first;
    if (this.#isDone) return;
    this.#budget = budgetOf(this.queue);
    this.#budget.meters.push(this);
    this.#budget.refresh();
  }

  stop(): void {
    const budget = this.#budget;
    this.#budget = undefined;
    this.#underWay.clear();
    this.#parents = 0;
    budget?.meters.splice(budget.meters.indexOf(this), 1);
    budget?.refresh();
  }

  fitsIn(): number {
    const now = this.#budget?.time.now() ?? 0;
    for (const [task, overdueAt] of this.#underWay) {
      if (this.#underWay.size - this.#parents + 1 <= this.#width) break;
      if (now < overdueAt) return Math.ceil(overdueAt - now);
      this.#forget(task);
      this.#width++;
    }
    return 0;
  }

  emptiesIn(): number {
    return 0;
  }

  begin(task: Task): void {
    if (!this.#budget) return;
    const { timeout } = task.plan;
    this.#underWay.set(task, this.#budget.time.now() + OVERDUE + (timeout < Infinity ? timeout : 0));
    this.#review();
  }

  end(task: Task, outcome: 'success' | 'failure' | 'unknown'): void {
    if (!this.#forget(task)) return;
    if (outcome === 'success') this.#width++;
    if (outcome === 'failure') this.#width = Math.max(1, this.#width - NARROWING);
    this.#review();
  }

  /** A new task may be the nested work of an attempt under way, which then waits for that task. So it brings a place along. */
  makeRoom(): void {
    if (this.#parents === this.#underWay.size) return;
    this.#parents++;
    this.#budget?.refresh();
  }

  #forget(task: Task): boolean {
    const wasUnderWay = this.#underWay.delete(task);
    this.#parents = Math.min(this.#parents, this.#underWay.size);
    return wasUnderWay;
  }

  get #isDone(): boolean {
    const { waiting, concurrency } = this.queue;
    return waiting === 0 || this.#width >= Math.min(concurrency, WIDTH.last);
  }

  #review(): void {
    if (this.#isDone) this.stop();
    else this.#budget?.refresh();
  }
}
