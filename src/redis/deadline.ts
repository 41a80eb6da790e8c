import type { Settings } from './settings.js';

/** The time allowed while Redis is quick, unless the lease is too short for it. */
const SHORTEST = 1000;
const LONGEST = 30_000;

/** Redis did not answer in time. It may have carried out the commands, or may still do so. */
export class NoAnswer extends Error {}

/**
 * Bounds the wait for Redis. The client may never settle a command: ioredis forgets those of a dropped
 * connection under `autoResendUnfulfilledCommands: false`, and a frozen server answers nothing.
 */
export class Deadline {
  /** The last answer that was waited for has missed its deadline, and has still not come. */
  isOverdue = false;
  readonly #shortest: number;
  #lastWait = 0;
  #last: Promise<unknown> | undefined;

  constructor(
    { lease }: Settings,
    private readonly onLateError: (error: unknown) => void,
  ) {
    // A renewal that is lost must leave time for another.
    this.#shortest = Math.min(SHORTEST, lease / 4);
  }

  /** Settles as `answer` does, or rejects with `NoAnswer`. */
  meet<T>(answer: Promise<T>, keepsAlive: boolean): Promise<T> {
    const since = performance.now();
    // Twice the last wait, so that a slow Redis is still of use, and a frozen one is sent less and less.
    const ms = Math.min(Math.max(this.#shortest, 2 * this.#lastWait), LONGEST);
    this.#last = answer;
    this.isOverdue = false;
    return new Promise((resolve, reject) => {
      let state: 'waiting' | 'answered' | 'missed' = 'waiting';
      const miss = (): void => {
        if (state === 'answered') return;
        state = 'missed';
        this.#lastWait = ms;
        this.isOverdue = true;
        reject(new NoAnswer());
      };
      // If it is this process that has stalled, the answer is waiting to be read, and timers run before that.
      const timer = setTimeout(() => setImmediate(miss), ms);
      if (!keepsAlive) timer.unref();
      const arrive = (): void => {
        if (this.#last === answer) this.isOverdue = false;
        if (state === 'missed') return;
        state = 'answered';
        this.#lastWait = performance.now() - since;
        clearTimeout(timer);
      };
      answer.then(
        (value) => {
          arrive();
          resolve(value);
        },
        (error: unknown) => {
          arrive();
          if (state === 'missed') this.onLateError(error);
          else reject(error);
        },
      );
    });
  }
}
