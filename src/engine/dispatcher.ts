import { Chores, type Chore } from './chores.js';
import type { Clock } from './clock.js';
import type { Gatekeeper } from './gate.js';
import type { Job } from './job.js';
import { Node } from './node.js';
import { lowestRank, Rank, Ranking } from './ranking.js';
import { RootLine } from './root-line.js';

/** A callback that is told whether nothing more can start. It must not throw. */
type OnSettled = (isAtRest: boolean) => void;

/** Lanes go first, but may never run dry. After this many of their jobs in a row, they take turns with the line. */
const LONGEST_LANE_RUN = 100;

/** Enough for an async function to return, or for an async generator to yield, through a few layers of others. */
const MICROTASKS_TO_GO_ON = 32;

/** The hidden root of all queues on one clock, and the loop that starts their jobs. */
export class Dispatcher {
  readonly #line = new RootLine();
  readonly root: Node = new Node(this, undefined, this.#line, Infinity, undefined);
  gates: Gatekeeper | undefined = undefined;
  /** A queue whose jobs go first, even in a spent slice, unless it has a target. Its own limits have to end that. */
  favoured: Node | undefined = undefined;
  /** Called in the middle of each change to the tree, so the callback may only take note. */
  onChange: (() => void) | undefined = undefined;
  readonly #chores = new Chores();
  /** The callbacks of `whenSettled`, ranked by the step at which each is due. Steps are counted only while a callback waits. */
  readonly #onSettled = new Ranking<Rank<OnSettled>>(lowestRank);
  #unsettled = 0;
  #steps = 0;
  #laneRun = 0;
  #draining = false;
  /** While the trees take turns: whether work has gone on that may lead to more in a few microtasks, and whether the drain waits for that. */
  #hasMoved = false;
  #awaitsMicrotasks = false;

  constructor(readonly clock: Clock) {}

  /** Whether the jobs that start now are those of trees which have been passed over. */
  get isGivingTurns(): boolean {
    return this.#line.turns.areOn;
  }

  /** Whether a job that has started in such a turn has had its time. */
  get isTurnOver(): boolean {
    const { turns } = this.#line;
    return turns.areOn && turns.isTimeUp(this.clock.sliceUsed);
  }

  /** Work outside any job has gone on, as when a reader's iterator has answered. */
  noteProgress(): void {
    if (this.#line.turns.areOn) this.#hasMoved = true;
  }

  /** Whether the job that would start next is one from outside `queue`. */
  hasWorkBeside(queue: Node): boolean {
    const job = this.#nextJob();
    return job !== undefined && !job.node.isWithin(queue);
  }

  /** Runs `chore` before the next job starts, on a fresh stack. */
  defer(chore: Chore): void {
    this.#chores.add(chore);
    this.wake();
  }

  /**
   * Calls back once, when nothing more can start. Some queue may never rest, so at the latest after `steps` jobs or
   * chores, and one more for each callback that waits already: however many keep asking, a step pays for about one.
   */
  whenSettled(steps: number, callback: OnSettled): void {
    this.#onSettled.add(new Rank(this.#steps + steps + this.#unsettled++, callback));
    this.wake();
  }

  /** The tree has changed. If the root's offers have not, a drain is on its way already, or there is nothing to start. */
  changed(hasNewOffer: boolean): void {
    this.onChange?.();
    if (!this.#draining && (hasNewOffer || this.root.lanes !== undefined || this.gates !== undefined))
      this.wake();
  }

  /** Asks for a drain, if one would do anything. */
  wake(): void {
    if (this.#draining) return;
    if (this.#nextJob() !== undefined || this.#chores.size > 0 || this.#unsettled > 0 || this.gates?.hasWork)
      this.clock.wake();
  }

  /** Calls `change` and then drains, which saves a wake-up. Only for callers on a fresh stack. */
  drainAfter<A, B>(change: (a: A, b: B) => void, a: A, b: B): void {
    if (!this.clock.drainsInline) return change(a, b);
    this.#draining = true;
    try {
      change(a, b);
    } finally {
      this.#draining = false;
      this.drain();
    }
  }

  drain(): void {
    if (this.#draining) return;
    this.#draining = true;
    try {
      this.gates?.askAgain();
      while (this.#step());
    } finally {
      this.#draining = false;
    }
  }

  /** Starts a job here and now. The caller has checked the limits. */
  start(job: Job): void {
    const bill = job.node.occupy(job);
    job.start(bill);
    bill?.settleStart();
  }

  #nextJob(): Job | undefined {
    const { lanes, line } = this.root;
    if (lanes === undefined) return line.choose(0)?.job;
    if (this.#laneRun < LONGEST_LANE_RUN) return lanes.oldest() ?? line.choose(0)?.job;
    return line.choose(0)?.job ?? lanes.oldest();
  }

  #countTurn(job: Job): void {
    const inLane = this.root.lanes?.oldest();
    if (job === inLane) this.#laneRun++;
    else this.#laneRun = inLane !== undefined ? LONGEST_LANE_RUN - 1 : 0;
  }

  /** Does one thing, and says whether to go on. */
  #step(): boolean {
    const chores = this.#chores;
    const job = chores.goFirst ? undefined : this.#nextJob();
    const isAtRest = job === undefined && chores.size === 0;
    if (isAtRest && this.#unsettled === 0) return this.#rest();
    const { turns } = this.#line;
    if (this.clock.mustYield()) {
      if (this.#favouredJob() === undefined) return this.#endSlice();
    } else if (turns.isContended) {
      turns.beginIfDue(this.clock.sliceUsed);
    }
    if (this.#unsettled > 0 && this.#settleOne(isAtRest)) return true;

    if (job === undefined) {
      this.noteProgress();
      chores.runOne();
      return true;
    }
    const chosen = this.#favouredJob() ?? (turns.areOn ? this.#inTurn(job) : job);
    if (chosen === undefined) return false;
    if (chores.size > 0) chores.passOver();
    this.#countTurn(job);
    if (chosen.isBlocked) chosen.node.park(chosen);
    else if (this.gates === undefined || this.gates.admit(chosen)) this.start(chosen);
    return true;
  }

  /**
   * The job whose turn it is, or else `next`. Work that awaits something would get one step a slice, since `next` and the
   * jobs behind it run with no microtask in between. So while such work goes on, there is no job, and a drain follows soon.
   */
  #inTurn(next: Job): Job | undefined {
    const { turns } = this.#line;
    const used = this.clock.sliceUsed;
    const job = turns.next(used);
    if (job !== undefined) {
      this.#hasMoved = true;
      return job;
    }
    if (!turns.areOn || !(this.#hasMoved || this.#awaitsMicrotasks)) {
      turns.endTurns(used);
      return next;
    }
    if (!this.#awaitsMicrotasks) void this.#drainAfterMicrotasks();
    return undefined;
  }

  async #drainAfterMicrotasks(): Promise<void> {
    this.#hasMoved = false;
    this.#awaitsMicrotasks = true;
    for (let count = 0; count < MICROTASKS_TO_GO_ON; count++) await Promise.resolve();
    this.#awaitsMicrotasks = false;
    this.drain();
  }

  #favouredJob(): Job | undefined {
    const { favoured } = this;
    if (favoured === undefined || favoured.parent !== this.root) return undefined;
    return favoured.lanes?.oldest() ?? favoured.offer.job;
  }

  /** Calls back the first who waits for things to settle, if that is due, or else counts a step. */
  #settleOne(isAtRest: boolean): boolean {
    const waiter = this.#onSettled.best() as Rank<OnSettled>;
    if (!isAtRest && waiter.rank > this.#steps) {
      this.#steps++;
      return false;
    }
    this.#onSettled.delete(waiter);
    this.#unsettled--;
    waiter.value(isAtRest);
    return true;
  }

  #endSlice(): false {
    this.#line.turns.endSlice(this.clock.sliceUsed);
    return false;
  }

  #rest(): false {
    this.#line.turns.rest();
    this.#laneRun = 0;
    this.gates?.withdrawUnwanted();
    this.clock.rest();
    return false;
  }
}
