/** A step of the drain that is not a job. It must not throw. */
export type Chore = () => void;

/**
 * A chore may ask for another, as when a failure passes down a chain of dependencies, and what comes of that
 * should be settled before a job is chosen. But a chain may be endless, so past this length it takes turns with jobs.
 */
const LONGEST_CHAIN = 16;

/** Chores, first in, first out. They run in rounds: those that one round asks for make up the next. */
export class Chores {
  size = 0;
  /** Reversed, so that it is emptied from its end. */
  #round: Chore[] = [];
  #nextRound: Chore[] = [];
  #rounds = 0;

  /** Whether a chore goes before the next job. */
  get goFirst(): boolean {
    return this.size > 0 && (this.#round.length > 0 || this.#rounds < LONGEST_CHAIN);
  }

  add(chore: Chore): void {
    this.#nextRound.push(chore);
    this.size++;
  }

  runOne(): void {
    if (this.#round.length === 0) {
      const emptied = this.#round;
      this.#round = this.#nextRound.reverse();
      this.#nextRound = emptied;
      this.#rounds++;
    }
    this.size--;
    this.#round.pop()?.();
    if (this.size === 0) this.#rounds = 0;
  }

  /** A job has gone before the next round, which therefore goes before the next job. */
  passOver(): void {
    this.#rounds = LONGEST_CHAIN - 1;
  }
}
