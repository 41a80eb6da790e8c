import { waitsForSlotOf, type Submission, type TaskQueue } from '../../../src/queues/for-operators.js';

/** A function that has picked one queue this often, and never another, is taken to have no other. */
const PICKS_OF_ONE_QUEUE = 32;

/** Where the tasks of a stage have gone so far. */
export class Routes {
  /** The queue of the latest task. */
  queue: TaskQueue | undefined = undefined;
  /** The latest task, until it has ended. */
  newest: Submission | undefined = undefined;
  /** The stage picks a queue for each value. */
  picksQueues = false;
  /** On one queue too, a value can wait for another of its key, as with the option `by`. */
  hasKeys = false;
  /** The most values that one task has had. */
  largestBatch = 1;
  /** The smallest `backlog` that a task has had on its way. */
  #backlog = Infinity;
  /** The lowest queue that all tasks so far have gone through. */
  #meeting: TaskQueue | undefined;
  #hasSeveral = false;
  #picks = 0;

  /** Says whether `common` has changed. */
  note(queue: TaskQueue): boolean {
    this.#picks++;
    if (queue === this.queue) return false;
    const { common } = this;
    if (this.queue) this.#hasSeveral = true;
    else this.#meeting = queue;
    this.queue = queue;
    for (let each: TaskQueue | undefined = queue; each; each = each.target)
      this.#backlog = Math.min(this.#backlog, each.backlogLimit);
    while (this.#meeting && !queue.isWithin(this.#meeting)) this.#meeting = this.#meeting.target;
    return this.common !== common;
  }

  /** For a family: one member's task is about to go to `queue`. */
  follow(member: Routes, queue: TaskQueue): void {
    this.note(queue);
    this.newest = member.newest;
    this.picksQueues ||= member.picksQueues;
    this.hasKeys ||= member.hasKeys;
  }

  /** The lowest queue that all values go through. The first queue that a function has picked is taken to be one key's own. */
  get common(): TaskQueue | undefined {
    return this.picksQueues && !this.#hasSeveral ? this.#meeting?.target : this.#meeting;
  }

  /** The lowest queue whose refusal stops the stage. That is `common`, unless the first key seems to be the only one. */
  get vital(): TaskQueue | undefined {
    const isOnly = !this.#hasSeveral && this.#picks > PICKS_OF_ONE_QUEUE && !this.queue?.isOfKey;
    return isOnly ? this.queue : this.common;
  }

  /** Whether any number of the stage's tasks can run at once. */
  get isUnlimited(): boolean {
    return !!this.queue && limitOf(this.#meeting) === Infinity;
  }

  /** Whether one more task could overflow a `backlog` that only the stage's own tasks have filled. */
  fillsBacklog(held: number, running: number): boolean {
    return held >= this.#backlog && (held > 0 || running >= limitOf(this.queue));
  }

  /** Whether the latest task waits only for the dispatcher, or for its delay. */
  get isAboutToStart(): boolean {
    return waitsForSlotOf(this.newest, undefined);
  }

  /**
   * Whether what the stage holds waits behind its own keys, while the common queue has a slot for another key. Only
   * the stage's own tasks are evidence, since the stage does not hear when other code's tasks end.
   */
  couldStartAnotherKey(running: number, hasIdleGroup: boolean): boolean {
    const { common } = this;
    const isKeyed =
      this.picksQueues || this.hasKeys || (this.#hasSeveral && (common !== undefined || hasIdleGroup));
    return isKeyed && running < limitOf(common) && !waitsForSlotOf(this.newest, common);
  }
}

function limitOf(start: TaskQueue | undefined): number {
  let limit = Infinity;
  for (let queue = start; queue; queue = queue.target) limit = Math.min(limit, queue.concurrency);
  return limit;
}
