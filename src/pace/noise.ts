/** Slowing down has cost successes if their rate has fallen below this part of what it was. */
const FALLEN = 0.75;

/** What is left of the share after each success. Noise may end while a real limit keeps some attempts failing. */
const FADING = 0.9998;

/** The more the pace has slowed down, the fewer successes it takes to see what that has done to their rate. */
const STRETCH_ENDS = [
  { slowedBy: 1.6, successes: 8 },
  { slowedBy: 6, successes: 3 },
];

/** The samples of the attempts that began while the pace slowed down by a third or more. */
class Stretch {
  successes = 0;
  failures = 0;
  /** Successes for each millisecond, once the stretch has ended. */
  rate = 0;

  /** `gap` is the pace's time between starts at `since`. */
  constructor(
    readonly since: number,
    readonly gap: number,
  ) {}

  endsAt(gap: number): boolean {
    return STRETCH_ENDS.some(
      ({ slowedBy, successes }) => gap >= slowedBy * this.gap && this.successes >= successes,
    );
  }
}

/**
 * The failures that slowing down does not cure, as when one server in five behind a balancer is broken. A pace that
 * took them for a limit would slow down for ever.
 *
 * Above a real limit, slowing down costs no successes: the server lets as many through as before. The successes become
 * rarer once if the limit is lowered. If they do so twice as the pace slows down, the failures are taken for noise.
 */
export class Noise {
  /** The share of attempts that fail at any pace. */
  share = 0;
  #current: Stretch | undefined;
  /** Stretches that have ended, each with far rarer successes than the stretch before it in this list. */
  #falls: Stretch[] = [];

  /** Takes one sample, and the pace's gap after it. If slowing down has proved useless, returns the share that fails. */
  note(isFailure: boolean, startedAt: number, gap: number, now: number): number | undefined {
    const stretch = this.#current;
    if (!isFailure) this.share *= FADING;
    if (!stretch || gap < stretch.gap / 2) {
      this.#beginAnew(now, gap);
      return undefined;
    }
    if (startedAt >= stretch.since) stretch[isFailure ? 'failures' : 'successes']++;
    if (!stretch.endsAt(gap)) return undefined;

    stretch.rate = stretch.successes / (now - stretch.since);
    this.#current = new Stretch(now, gap);
    const before = this.#falls.at(-1);
    if (!before || stretch.rate < FALLEN * before.rate) this.#falls.push(stretch);
    else if (stretch.rate > before.rate) this.#falls[this.#falls.length - 1] = stretch;

    const [first, second, third] = this.#falls;
    if (!first || !second || !third) return undefined;
    // The first stretch may have samples from before the failures began.
    const failures = second.failures + third.failures;
    this.#beginAnew(now, first.gap);
    return failures / (failures + second.successes + third.successes);
  }

  /** So many attempts in a row have succeeded that the noise has probably ended. */
  doubt(): void {
    this.share /= 2;
  }

  #beginAnew(now: number, gap: number): void {
    this.#current = new Stretch(now, gap);
    this.#falls = [];
  }
}
