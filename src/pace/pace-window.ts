// The algorithm of a `Pace`. It sees only when attempts start and how they end, and knows no queue and no clock.
import { Noise } from './noise.js';
import { Silence } from './silence.js';
import { FAILING_SHARE, LARGEST_STEP, LONG_RUN, Steps } from './steps.js';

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
}

/** With no limit in force, it takes this many failures to bring one, less what successes have made up for. */
const FAILURES_TO_BEGIN = 3;

/** After this many waves of failures in a row, more of them do not lower the limit. */
const MOST_WAVES = 3;

/** The usual answer time is the mean of about this many successes. */
const MEMORY = 30;

/** A start may come this part of a gap after the start before. A whole gap would leave a freed slot idle. */
const NEAREST = 0.6;

/** By how many gaps the starts may run ahead of an even rate, or make up for having been behind. */
const SLACK = 2;

/** If attempts still fail this far apart, the pace has been misled, and begins afresh. */
const LONGEST_GAP = 90_000;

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
  /** Failures that count towards `FAILURES_TO_BEGIN`. */
  #doubt = 0;
  #latestStart = -Infinity;
  /** When the latest start would have come, at one start for each gap. */
  #evenTime = -Infinity;
  /** When the latest success began, and how long after the success before it, if waves of failures came between. */
  #latestSuccess = { startedAt: -Infinity, interval: 0 };

  /** `ceiling` gives the most attempts that could run at once anyway. An attempt counts as under way for at least `patience`. */
  constructor(
    private readonly ceiling: () => number,
    private readonly patience = 0,
  ) {}

  get gap(): number {
    return this.#usual / this.limit;
  }

  /** The `limit`, or less while a silence keeps the starts further apart. */
  get limitInEffect(): number {
    return this.limit < Infinity ? Math.min(this.limit, this.#usual / this.#silence.pause) : Infinity;
  }

  /** How long until the next attempt may start: 0 if it may now. An attempt that ends meanwhile can shorten that. */
  opensIn(now: number): number {
    if (this.limit === Infinity) return 0;
    const { gap, limit } = this;
    // An attempt that takes very long may be waiting for the next one, so it must not keep the window shut for ever.
    const overdue = Math.max(this.#successes > 0 ? 1000 : 10_000, 4 * this.#usual, this.patience);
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
    const behind = Math.max(2, limit < 1 ? 0 : gap * SLACK);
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
    const interval = this.#intervalBefore(start);
    this.#silence.end();
    steps.succeed();
    this.#mostInRun = Math.max(this.#mostInRun, start.beside + 1);
    this.#doubt = Math.max(0, this.#doubt - steps.gain(noise.share));
    if (steps.run % (2 * LONG_RUN) === 0) noise.doubt();
    if (this.limit === Infinity) return;

    if (interval > 2 * this.gap && noise.share < FAILING_SHARE) this.#setGap(interval * 0.75);
    this.limit += steps.up(this.limit, noise.share);
    this.#noteNoise(false, start, now);
    const isUnused = steps.isRunLong && this.limit > 2 * (this.#mostInRun + 1);
    if (isUnused || this.limit > this.ceiling() + 1) this.lift();
  }

  fail(start: Start, now: number, { slowBy, wait = 0 }: Trouble = {}): void {
    const steps = this.#steps;
    this.drop(start);
    if (this.#successes === 0) this.#usual = Math.max(1, now - start.startedAt);
    if (wait > 0) this.#noteSpentWindow(start);
    if (this.limit === Infinity && ++this.#doubt >= FAILURES_TO_BEGIN) {
      this.limit = this.#underWay.size + 1;
      // The waves so far have lowered nothing, and must not count towards `MOST_WAVES`.
      this.#silence.end();
    }
    const isNewWave = this.#silence.fail(start, this.#serial, now);
    const { waves } = this.#silence;
    // A wait takes as long as so many calls would, and too much load slows a whole wave.
    steps.fail(slowBy ? this.limit : wait && wait / this.gap);
    this.#mostInRun = 0;
    if (this.limit === Infinity) return steps.reset();
    if (waves > MOST_WAVES) return;

    if (isNewWave && waves === MOST_WAVES) steps.grow(1.5);
    const lower = Math.max(this.#lowestAfter(start, slowBy), this.limit - steps.down(this.limit));
    this.limit = Math.min(this.limit, lower);
    this.#noteNoise(true, start, now);
    if (this.gap > LONGEST_GAP && this.limit < 0.1) this.lift();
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
    // The time of an answer grows with the load, so this is somewhat less than the load that would have been in time.
    if (slowBy)
      return Math.max(Math.min(1, limit / 2), (0.8 * (Math.max(beside, this.#underWay.size) + 1)) / slowBy);
    if (serial <= this.#wave.serial) return this.#wave.lowest;
    // A third attempt has failed under a limit of 2.5. That is no reason to doubt that two can run.
    const whole = Math.floor(limit);
    if (whole > 0 && beside >= whole && this.#silence.waves === 1) return whole;
    return Math.min(1, limit / 2);
  }

  /** Keeps the gap as it is, or a server that answers faster would be sent more, though its rate is no higher. */
  #learnTime(duration: number): void {
    const before = this.#usual;
    this.#usual += (Math.max(1, duration) - before) / Math.min(++this.#successes, MEMORY);
    if (this.#successes > 1) this.limit *= this.#usual / before;
    // Until now the gap went by the time of a refusal. The attempts that have lasted as long as this one were let in too.
    else this.limit = Math.max(this.limit, this.#underWay.size + this.#overdue.size);
  }

  /**
   * Twice in a row, one attempt has succeeded between waves of failures. The time between successes is then about the right
   * gap, however far off ours is. Returns that time, or 0. Once would not do: an outage looks the same.
   */
  #intervalBefore({ startedAt }: Start): number {
    const before = this.#latestSuccess;
    const isBetweenWaves = this.#silence.waves >= MOST_WAVES && this.#successes > 1;
    const interval = isBetweenWaves ? startedAt - before.startedAt : 0;
    this.#latestSuccess = { startedAt: Math.max(before.startedAt, startedAt), interval };
    return Math.min(interval, before.interval);
  }

  #noteNoise(isFailure: boolean, { startedAt }: Start, now: number): void {
    const gap = this.#noise.note(isFailure, startedAt, this.gap, now);
    if (gap !== undefined) this.#setGap(gap);
  }

  #setGap(gap: number): void {
    this.limit = this.#usual / Math.min(gap, LONGEST_GAP);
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
