import { isWorkerd } from './globals.js';
import { aheadOfPage, onLaterTurn, onNextTurn } from './next-turn.js';

export const SLICE = 5;

/** A page's own tasks may keep the event loop's next turn from coming. If it has not come in this time, a backlog goes on all the same. */
const STARVED_AFTER = 25;

/**
 * Queues that pause this often within one millisecond are fed by a tight loop, which is a backlog by another name. For the
 * rest of that millisecond the loop's time counts too, and the clock, which costs a fifth of such a task, is read once a task.
 */
const MOST_PAUSES = 32;

export interface SliceClock {
  now(): number;
  isVirtual(reading: number): boolean;
  /** A test's time has no slices. */
  readonly isReal: boolean;
}

export type Slice = Pick<TimeSlice, keyof TimeSlice>;

/**
 * The time that the queues of one clock have had since the event loop last turned. A slice opens at the first start,
 * and a callback on the event loop closes it. So it spans any number of microtasks, which is where a backlog of promises
 * spends its time.
 *
 * Between two drains the queues pause, and the time is other code's, or that of tasks which have gone on after an
 * `await`. Such time is in doubt. It counts only if a task that has started in this slice claims it, by ending.
 */
export class TimeSlice {
  /** When the slice began, if one is open. */
  #beganAt: number | undefined;
  /** The callback that the event loop has been asked for, by its number. 0 if none is awaited. */
  #awaitedTurn = 0;
  #turns = 0;
  #mayBeLost = false;
  #waiters: (() => void)[] = [];
  #isWatching = false;

  #used = 0;
  #inDoubt = 0;
  /** The latest reading, up to which the time has been counted. */
  #last = 0;
  #isPaused = false;
  #hasPaused = false;
  /** The pauses since the reading last changed. */
  #pauses = 0;
  /** The earliest start of the tasks that have ended in this pause. */
  #claimedFrom = Infinity;

  constructor(private readonly clock: SliceClock) {}

  /** Where 1 is the whole slice. */
  get used(): number {
    return this.#beganAt === undefined ? Infinity : this.#used / SLICE;
  }

  get isFedByLoop(): boolean {
    return this.#pauses > MOST_PAUSES;
  }

  /** Counts the time up to a step, and says whether the queues have used up the slice. */
  isSpent(now: number): boolean {
    if (this.#beganAt === undefined) return this.#open(now);
    this.#count(now);
    return this.#used >= SLICE && this.clock.isReal;
  }

  /** Whether the slice is over by the wall clock, whoever has used the time. */
  hasLasted(now: number): boolean {
    if (this.#beganAt === undefined) return this.#open(now);
    return Math.abs(now - this.#beganAt) >= SLICE && this.clock.isReal;
  }

  /** The queues have started all that they can. */
  pause(): void {
    if (this.#beganAt !== undefined && ++this.#pauses <= MOST_PAUSES) {
      const now = this.clock.now();
      if (!this.clock.isVirtual(now)) this.#count(now);
      // A loop of `scheduler.yield()` goes before our turn. The slice must end sooner, or a new task would wait for that loop.
      if (!this.#hasPaused) aheadOfPage(() => (this.#beganAt = undefined));
      this.#hasPaused = true;
    }
    this.#isPaused = true;
  }

  /** Work that began at `start` has ended, so the pauses since then may have gone to that work. */
  claim(start: number): void {
    if (this.#isPaused && start < this.#claimedFrom && start >= (this.#beganAt ?? Infinity))
      this.#claimedFrom = start;
  }

  /** Calls back when the event loop has had its turn. Only while a slice is open. */
  afterTurn(callback: () => void): void {
    if (this.#waiters.push(callback) > 1) return;
    const turn = this.#awaitedTurn;
    // The callback that closes the slice may have gone to fake timers that nobody will ever advance.
    if (this.#mayBeLost)
      onLaterTurn(
        () => turn === this.#awaitedTurn,
        () => this.#close(turn),
      );
    this.#watchForStarving();
  }

  #watchForStarving(): void {
    if (this.#isWatching || this.#waiters.length === 0) return;
    const turn = this.#awaitedTurn;
    this.#isWatching = aheadOfPage(() => {
      this.#isWatching = false;
      this.#close(turn);
      this.#watchForStarving();
    }, STARVED_AFTER);
  }

  #count(now: number): void {
    const time = Math.abs(now - this.#last);
    if (time !== 0) {
      const certain = !this.#isPaused ? time : this.isFedByLoop ? 1 : 0;
      this.#used += certain;
      this.#inDoubt += time - certain;
      this.#last = now;
      this.#pauses = 0;
    }
    if (this.#inDoubt > 0 && this.#claimedFrom < now) {
      const claimed = Math.min(this.#inDoubt, now - this.#claimedFrom);
      this.#used += claimed;
      this.#inDoubt -= claimed;
    }
    this.#claimedFrom = Infinity;
    this.#isPaused = false;
  }

  #open(now: number): false {
    // On Cloudflare Workers the callback that closes the slice would be lost with its request.
    if (!this.clock.isReal || isWorkerd) return false;
    this.#beganAt = this.#last = now;
    this.#claimedFrom = Infinity;
    this.#used = this.#inDoubt = this.#pauses = 0;
    this.#isPaused = false;
    this.#hasPaused = false;
    if (this.#awaitedTurn !== 0) return false;
    const turn = (this.#awaitedTurn = ++this.#turns);
    this.#mayBeLost = onNextTurn(() => this.#close(turn)).mayBeLost;
    return false;
  }

  #close(turn: number): void {
    if (turn !== this.#awaitedTurn) return;
    this.#awaitedTurn = 0;
    this.#beganAt = undefined;
    for (const waiter of this.#waiters.splice(0)) waiter();
  }
}
