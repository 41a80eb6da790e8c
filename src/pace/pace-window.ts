// The algorithm of a `Pace`. It sees only when attempts start and how they end, and knows no queue and no clock.
import { Noise } from './noise.js';
import { Silence } from './silence.js';
import { LARGEST_STEP, LONG_RUN, Steps } from './steps.js';

/** An attempt, as the window knows it. */
export interface Start {
  readonly serial: number;
  readonly startedAt: number;
  /** How many other attempts were under way. */
  readonly beside: number;
  /** The window's limit at the time. */
  readonly limit: number;
}

/** What more is known of a failure. */
export interface Trouble {
  /** The other side has done the work, but has taken so many times as long as it should. */
  readonly slowBy?: number | undefined;
  /** The other side has named this wait, for which the whole queue is held. */
  readonly wait?: number | undefined;
  /** How far apart the starts may get while all attempts fail. */
  readonly longestPause: number;
}

/** With no limit in force, it takes this many failures to bring one, less what successes have made up for. */
const FAILURES_TO_BEGIN = 3;

/** After this many waves of failures in a row, more of them do not lower the limit. */
const MOST_WAVES = 3;

/**
 * So many waves of failures in a row are a spent window. The limit then goes to twice the rate at which calls have got
 * through since the window before. By steps alone, a client that is ten times too fast would be locked out again and again.
 */
const SPENT_WINDOW = { waves: 8, timesRate: 2 };

/** So many slow calls may be filling the server. Failures then go on at any pace, and are no noise all the same. */
const MANY_OVERDUE = 3;

/** The usual answer time is the mean of about this many successes. */
const MEMORY = 30;

/** A start may come this part of a gap after the start before. A whole gap would leave a freed slot idle. */
const NEAREST = 0.6;

/** By how many gaps the starts may run ahead of an even rate, or make up for having been behind. */
const SLACK = 2;

/** A little over a minute, which is the longest window that is common. Some servers count refused calls against theirs. */
export const LONGEST_GAP = 65_000;

/** An attempt that takes very long may be waiting for the next one. So it counts only for so long: 10 s until one has succeeded. */
const OVERDUE = { timesUsual: 4, least: 1000, atFirst: 10_000 };

/** After a slow answer the limit goes to this part of the load that would just have been in time. */
const SLOW_MARGIN = 0.8;

/** A limit that is this many times what the queue uses is lifted. */
const UNUSED = 2;

/** How many milliseconds a timer may be late. */
const TIMER_LAG = 2;

/**
 * How many attempts the other side can take at once: the `limit`, which may be a fraction. Failures lower it and successes
 * raise it, by `Steps`.
 *
 * Servers limit either how many calls run at once or how many start in a second, and one number serves both. With a
 * limit of 2.5 and answers that usually take 100 ms, starts are about 40 ms apart: that is the `gap`. Two attempts may
 * always run, and a third only while the starts have been fewer than one for each gap.
 */
export class PaceWindow {
  /** `Infinity` while nothing is limited. */
  limit = Infinity;
  /** Oldest first. */
  readonly #underWay = new Set<Start>();
  /** Those that take so long that they count no longer. */
  readonly #overdue = new Set<Start>();
  readonly #silence = new Silence();
  readonly #noise = new Noise();
  readonly #steps = new Steps();
  #serial = 0;
  /** The usual time of a success. Until there is one, the time of the latest failure. */
  #usual = 1;
  #successes = 0;
  /** The most attempts that were under way for one of the successes in a row. */
  #mostInRun = 0;
  /** The attempts up to `serial` lower the limit by one step between them, and so not below `lowest`. */
  #wave = { serial: 0, lowest: 0 };
  /** When the latest spent window ended, or else when the first success came, and the successes up to then. */
  #round: { readonly since: number; readonly successes: number } | undefined;
  /** Failures that count towards `FAILURES_TO_BEGIN`. */
  #doubt = 0;
  #latestStart = -Infinity;
  /** When the latest start would have come, at one start for each gap. */
  #evenTime = -Infinity;

  /** `ceiling` gives the most attempts that could run at once anyway. An attempt counts as under way for at least `patience`. */
  constructor(
    private readonly ceiling: () => number,
    private readonly patience = 0,
  ) {}

  get gap(): number {
    return this.#usual / this.limit;
  }

  /** Whether several waves of attempts have failed since the latest success. */
  get isPausing(): boolean {
    return this.#silence.pause > 0;
  }

  /** The `limit`, or less while a silence keeps the starts further apart. */
  get limitInEffect(): number {
    return this.limit < Infinity ? Math.min(this.limit, this.#usual / this.#silence.pause) : Infinity;
  }

  /** How long until the next attempt may start: 0 if it may now. An attempt that ends meanwhile can shorten that. */
  opensIn(now: number): number {
    if (this.limit === Infinity) return 0;
    const { gap, limit } = this;
    const least = this.#successes > 0 ? OVERDUE.least : OVERDUE.atFirst;
    const overdue = Math.max(least, OVERDUE.timesUsual * this.#usual, this.patience);
    const oldest = this.#forgetOlderThan(now - overdue);
    const { size } = this.#underWay;
    // Less a millisecond, since no timer could keep a shorter gap.
    let time = this.#latestStart + Math.max(gap * NEAREST - 1, this.#silence.pause);
    if (size >= Math.floor(limit)) time = Math.max(time, this.#evenTime + gap);
    if (oldest && size >= limit) time = Math.max(time, oldest.startedAt + overdue);
    return Math.max(0, Math.ceil(time - now));
  }

  start(now: number): Start {
    const { gap, limit } = this;
    const start = { serial: ++this.#serial, startedAt: now, beside: this.#underWay.size, limit };
    this.#underWay.add(start);
    // Below one at a time nothing is made up for, except that timers are late.
    const behind = Math.max(TIMER_LAG, limit < 1 ? 0 : gap * SLACK);
    this.#evenTime = Math.min(Math.max(this.#evenTime + gap, now - behind), now + gap * SLACK);
    this.#latestStart = now;
    return start;
  }

  /** The attempt says nothing about the other side, or takes no room there any longer. */
  drop(start: Start): void {
    if (!this.#underWay.delete(start)) this.#overdue.delete(start);
  }

  succeed(start: Start, now: number): void {
    const steps = this.#steps;
    const noise = this.#noise;
    this.drop(start);
    this.#learnTime(now - start.startedAt);
    this.#learnRate(now);
    this.#silence.end();
    steps.succeed();
    this.#mostInRun = Math.max(this.#mostInRun, start.beside + 1);
    this.#doubt = Math.max(0, this.#doubt - steps.gain(noise.share));
    if (steps.run % (2 * LONG_RUN) === 0) noise.doubt();
    if (this.limit === Infinity) return;

    this.limit += steps.up(this.limit, noise.share);
    this.#noteNoise(false, start, now);
    const isUnused = steps.isRunLong && this.limit > UNUSED * (this.#mostInRun + 1);
    if (isUnused || this.limit > this.ceiling() + 1) this.lift();
  }

  fail(start: Start, now: number, { slowBy, wait = 0, longestPause }: Trouble): void {
    const steps = this.#steps;
    this.drop(start);
    if (this.#successes === 0) this.#usual = Math.max(1, now - start.startedAt);
    if (wait > 0) this.#noteSpentWindow(start);
    if (this.limit === Infinity && ++this.#doubt >= FAILURES_TO_BEGIN) {
      this.limit = this.#underWay.size + 1;
      // The waves so far have lowered nothing, and must not count towards `MOST_WAVES`.
      this.#silence.end();
    }
    const isNewWave = this.#silence.fail(start, this.#serial, now, longestPause);
    const { waves } = this.#silence;
    // A wait takes as long as so many calls would, and too much load slows a whole wave.
    steps.fail(slowBy ? this.limit : wait && wait / this.gap, isNewWave && waves > 1 && waves <= MOST_WAVES);
    this.#mostInRun = 0;
    if (this.limit === Infinity) return steps.reset();
    if (waves > MOST_WAVES) return;

    const lowest = Math.max(this.#lowestAfter(start, slowBy), Math.min(1, this.#usual / LONGEST_GAP));
    this.limit = Math.min(this.limit, Math.max(lowest, this.limit - steps.down(this.limit)));
    this.#noteNoise(true, start, now);
  }

  /** Limits nothing until attempts fail again. */
  lift(): void {
    this.limit = Infinity;
    this.#doubt = 0;
    this.#steps.reset();
    this.#silence.end();
  }

  /** A load that was served until the server's window was spent is not far too high, however many are refused now. */
  #noteSpentWindow({ serial }: Start): void {
    const { size } = this.#underWay;
    if (this.#steps.run <= size || serial <= this.#wave.serial) return;
    const limit = this.limit < Infinity ? this.limit : size + 1;
    this.#wave = { serial: this.#serial, lowest: limit * (1 - LARGEST_STEP) };
  }

  /** The lowest limit that the failure of `start` gives a reason for. */
  #lowestAfter({ serial, beside, limit }: Start, slowBy: number | undefined): number {
    const half = Math.min(1, limit / 2);
    // The time of an answer grows with the load.
    if (slowBy) return Math.max(half, (SLOW_MARGIN * (Math.max(beside, this.#underWay.size) + 1)) / slowBy);
    if (serial <= this.#wave.serial) return this.#wave.lowest;
    // A third attempt has failed under a limit of 2.5. That is no reason to doubt that two can run.
    const whole = Math.floor(limit);
    if (whole > 0 && beside >= whole && this.#silence.waves === 1) return whole;
    return half;
  }

  /** Keeps the gap as it is, or a server that answers faster would be sent more, though its rate is no higher. */
  #learnTime(duration: number): void {
    const before = this.#usual;
    this.#usual += (Math.max(1, duration) - before) / Math.min(++this.#successes, MEMORY);
    if (this.#successes > 1) this.limit *= this.#usual / before;
    // Until now the gap went by the time of a refusal. The attempts that have lasted as long as this one were let in too.
    else this.limit = Math.max(this.limit, this.#underWay.size + this.#overdue.size);
  }

  #learnRate(now: number): void {
    const round = this.#round;
    if (round && this.#silence.waves < SPENT_WINDOW.waves) return;
    this.#round = { since: now, successes: this.#successes };
    if (!round || this.limit === Infinity) return;
    const gap = (now - round.since) / (this.#successes - round.successes) / SPENT_WINDOW.timesRate;
    this.limit = Math.min(this.limit, this.#usual / Math.min(gap, LONGEST_GAP));
  }

  #noteNoise(isFailure: boolean, { startedAt }: Start, now: number): void {
    const share = this.#noise.note(isFailure, startedAt, this.gap, now);
    if (share === undefined) return;
    // A call that has lasted for over a minute is more likely a stream that never ends.
    const slow = [...this.#overdue].filter((start) => now - start.startedAt < LONGEST_GAP);
    if (slow.length >= MANY_OVERDUE) return;
    this.#noise.share = share;
    this.lift();
  }

  /** Returns the oldest attempt that still counts. */
  #forgetOlderThan(time: number): Start | undefined {
    for (const start of this.#underWay) {
      if (start.startedAt > time) return start;
      this.#underWay.delete(start);
      this.#overdue.add(start);
    }
    return undefined;
  }
}
