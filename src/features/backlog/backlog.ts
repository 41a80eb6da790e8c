import { anything, check, checkOptions, oneOf, wholeNumber } from '../../common/check.js';
import { QueueFullError } from '../../common/errors.js';
import type { Node } from '../../engine/node.js';
import { lowestRank, Rank, Ranking } from '../../engine/ranking.js';
import { offersNothing, startable } from '../../engine/startable.js';
import { afterChange } from '../../tasks/change.js';
import { Feature } from '../../tasks/feature.js';
import type { Hooks } from '../../tasks/hooks.js';
import { replacedBy, takesOver } from '../../tasks/succession.js';
import type { Task } from '../../tasks/task.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { LeastUrgent, type Victims } from './least-urgent.js';

/** The fewest steps of the dispatcher that tasks get to start in, before they are searched for those that cannot. */
const PAUSE = 16;
/**
 * Tasks that end as they start need no more than one slot, and only a turn shows whether they do. A queue waits for
 * its turn behind all the work that there is, and this many steps more, before it is judged by its free slots.
 */
const PATIENCE = 1000;

let isDropping = false;

type Overflow = 'reject' | 'dropOldest' | 'dropLeastUrgent';

/** Gives a queue the option `backlog`. */
export const backlogs: Feature = /* @__PURE__ */ new Feature('backlogs', {
  install(queue, { backlog, fair }: { backlog?: { limit: number; overflow?: Overflow }; fair?: boolean }) {
    if (!backlog) return;
    checkOptions(
      queue.title,
      backlog,
      { limit: anything, overflow: oneOf('reject', 'dropOldest', 'dropLeastUrgent') },
      'backlog',
    );
    check(queue.title, 'backlog.limit', backlog.limit, wholeNumber(0, { orInfinity: true }));
    queue.backlogLimit = backlog.limit;
    queue.use(new Backlog(queue, backlog.limit, backlog.overflow ?? (fair ? 'dropLeastUrgent' : 'reject')));
  },
});

/**
 * Bounds the ready tasks that have never started and cannot start now. Which tasks can start is best known
 * by starting them. So while there are too many, the excess is dropped at the first of these:
 *
 * 1. At once, if the queue or a target has no room.
 * 2. Before the next start, if nothing here or below is on offer.
 * 3. When the dispatcher comes to rest or, if other work keeps it from that, by a search.
 */
class Backlog implements Hooks {
  readonly #ranks = new Map<Task, Rank<Task>>();
  /** The first to be dropped ranks first. */
  readonly #victims: Victims;
  /** For a task that has replaced another: the age at which the old task's turn comes, or 0 if a turn is owed anyway. */
  readonly #turns = new WeakMap<Task, number>();
  /** The latest turn that has come. */
  #turn = 1;
  /** The tasks that wait beyond the limit, because they are owed a turn. */
  readonly #overLimit = new Set<Task>();
  #isCheckDue = false;
  /** The gates' answers since the last search. */
  #answers = 0;
  /** While the backlog waits for the dispatcher to settle: the queues in which a task has started since. */
  #moving: Set<Node> | undefined;

  constructor(
    private readonly queue: TaskQueue,
    private readonly limit: number,
    private readonly overflow: Overflow,
  ) {
    this.#victims = overflow === 'dropLeastUrgent' ? new LeastUrgent(queue) : new Ranking(lowestRank);
  }

  ready(task: Task): void {
    if (!this.#counts(task)) return this.#delete(task);
    if (this.#ranks.has(task) || this.#overLimit.has(task)) return;
    const old = replacedBy(task);
    const inherited = old && this.#ranks.get(old);
    if (inherited) this.#turns.set(task, this.#turnOf(old));
    if (old) this.#delete(old);
    const rank = new Rank(this.overflow === 'dropOldest' ? task.age : (inherited?.rank ?? -task.age), task);
    this.#ranks.set(task, rank);
    this.#victims.add(rank);
    if (!inherited) this.#enforceSoon();
  }

  /** The task may have another priority now, or belong to another child. */
  moved(task: Task): void {
    this.ready(task);
    const rank = this.#ranks.get(task);
    if (!rank) return;
    this.#victims.delete(rank);
    this.#victims.add(rank);
  }

  /** From now on it is too late to refuse `task` and keep `old`. */
  replaced(task: Task, old: Task): void {
    const isConcerned = this.#ranks.has(task) || this.#ranks.has(old) || this.#turns.has(old);
    if (isConcerned && !this.#turns.has(task)) this.#turns.set(task, 0);
  }

  /** The task may have taken the last free slot, which leaves others unable to start. */
  started(task: Task): void {
    if (this.#ranks.has(task)) this.#turn = Math.max(this.#turn, this.#turnOf(task));
    this.#delete(task);
    // A tree that only gets turns may fall behind for ever, so such a start is no sign of room.
    if (this.#moving && !task.node.dispatcher.isGivingTurns)
      for (const queue of task.node.path()) this.#moving.add(queue);
    this.#enforceSoon();
  }

  answered(task: Task): void {
    this.#delete(task);
  }

  /**
   * Dropping a scheduler action would hang a stream, and dropping work in a lane would fail a running task or a
   * recovery. A task that takes over has cancelled started work already, so dropping it would lose both.
   */
  #counts(task: Task): boolean {
    const isWaiting = (task.state === 'ready' || task.state === 'parked') && !task.attempt;
    return (
      isWaiting && task.kind !== 'action' && !task.lane && !takesOver(task) && task.node.isWithin(this.queue)
    );
  }

  #turnOf(task: Task): number {
    return this.#turns.get(task) ?? task.age;
  }

  /** Whether `task` has replaced a task that would have started by now. Under `dropOldest` such work is lost anyway. */
  #isOwedATurn(task: Task): boolean {
    return (
      (this.#turns.get(task) ?? Infinity) < this.#turn && (this.overflow !== 'dropOldest' || this.limit === 0)
    );
  }

  #delete(task: Task): void {
    this.#overLimit.delete(task);
    const rank = this.#ranks.get(task);
    if (!rank) return;
    this.#ranks.delete(task);
    this.#victims.delete(rank);
  }

  get #excess(): number {
    return this.#ranks.size - this.limit;
  }

  #enforceSoon(): void {
    if (this.#excess <= 0) return;
    // A caller that submits again each time it is refused must let the event loop and other tasks have a turn.
    if (isDropping) this.#checkLater();
    else afterChange(() => (this.#isClosed() ? this.#drop() : this.#checkLater()));
  }

  #isClosed(): boolean {
    return !this.queue.path().every((queue) => queue.isOpen());
  }

  #checkLater(): void {
    if (this.#isCheckDue) return;
    this.#isCheckDue = true;
    this.queue.dispatcher.defer(() => {
      this.#isCheckDue = false;
      if (this.#excess <= 0) return;
      if (this.#isClosed()) this.#drop();
      else if (offersNothing(this.queue)) this.#dropOnceKnown();
      else if (!this.#moving) this.#searchAfter(PAUSE);
    });
  }

  #searchAfter(steps: number, patience = PATIENCE + this.queue.dispatcher.root.waiting): void {
    const moving = (this.#moving ??= new Set());
    this.queue.dispatcher.whenSettled(steps, (isAtRest) => {
      const left = patience - steps;
      const mayMove = (queue: Node): boolean => left > 0 || moving.has(queue);
      if (this.#excess > 0) this.#dropOnceKnown(isAtRest ? undefined : this.#startable(mayMove));
      const isOver = isAtRest || this.#excess <= 0;
      if (isOver || left <= 0) this.#moving = undefined;
      // A search visits every task, so as many steps have to pay for the next.
      if (!isOver) this.#searchAfter(Math.max(PAUSE, this.queue.waiting), left > 0 ? left : undefined);
    });
  }

  #startable(mayMove: (queue: Node) => boolean): Set<Task> {
    return new Set((startable(this.queue, mayMove) as Task[]).filter((task) => this.#ranks.has(task)));
  }

  /** Tasks that wait only for a gate's first answer may yet start. */
  #dropOnceKnown(spared?: ReadonlySet<Task>): void {
    const { gates } = this.queue.dispatcher;
    if (gates?.awaitsAnswer(this.queue)) gates.onAnswer(() => this.#onAnswer());
    else this.#drop(spared);
  }

  /** A busy gate is asked again before the next check. So now and then, drop here what no answer would let start. */
  #onAnswer(): void {
    if (
      ++this.#answers >= Math.max(PAUSE, this.queue.waiting) &&
      !this.queue.dispatcher.gates?.awaitsAnswer(this.queue)
    ) {
      this.#answers = 0;
      this.#drop(this.#startable(() => true));
    }
    this.#checkLater();
  }

  #drop(spared: ReadonlySet<Task> = new Set()): void {
    const { queue, limit } = this;
    const fate = `was ${this.overflow === 'reject' ? 'refused' : 'dropped'}: the backlog of "${queue.label}" is full (${limit})`;
    const visited: Rank<Task>[] = [];
    const victims: Task[] = [];
    while (victims.length < this.#excess - spared.size) {
      const rank = this.#victims.best() as Rank<Task>;
      const mayOverflow = this.#overLimit.size < Math.max(1, limit) && !spared.has(rank.value);
      if (mayOverflow && this.#isOwedATurn(rank.value)) {
        this.#delete(rank.value);
        this.#overLimit.add(rank.value);
        continue;
      }
      this.#victims.delete(rank);
      visited.push(rank);
      if (!spared.has(rank.value)) victims.push(rank.value);
    }
    for (const rank of visited) this.#victims.add(rank);

    isDropping = true;
    // A caller that hears of its failure may cancel other tasks, and so make room.
    for (const task of victims) if (this.#excess > spared.size) task.fail(task.error(QueueFullError, fate));
    isDropping = false;
  }
}
