import type { Clock } from './clock.js';
import { ConcurrentLine } from './concurrent-line.js';
import type { Gatekeeper } from './gate.js';
import type { Job } from './job.js';
import { Node } from './node.js';

/** A source of jobs that start ahead of every offer. */
export interface Shortcut {
  /** A job that may start now. Picking changes nothing. */
  pick(): Job | undefined;
}

/** A step of the drain that is not a job. It must not throw. */
export type Chore = () => void;

/** The hidden root of all queues on one clock, and the loop that starts their jobs. */
export class Dispatcher {
  readonly root: Node = new Node(this, undefined, new ConcurrentLine(), Infinity, undefined);
  readonly shortcuts = new Set<Shortcut>();
  gates: Gatekeeper | undefined = undefined;
  /** Chores go into one array while the other, reversed, is emptied. */
  #newChores: Chore[] = [];
  #dueChores: Chore[] = [];
  readonly #atRest = new Set<Chore>();
  #draining = false;

  constructor(readonly clock: Clock) {}

  /** Runs `chore` before the next job starts, on a fresh stack. */
  defer(chore: Chore): void {
    this.#newChores.push(chore);
    this.wake();
  }

  /** Runs `chore` once, when nothing more can start. */
  atRest(chore: Chore): void {
    this.#atRest.add(chore);
    this.wake();
  }

  /** Asks for a drain, if one would do anything. */
  wake(): void {
    if (this.#draining) return;
    const others = this.#newChores.length + this.#dueChores.length + this.#atRest.size + this.shortcuts.size;
    if (others > 0 || this.root.line.choose(0) || this.gates?.isEngaged) this.clock.wake();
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
    job.node.occupy(job);
    job.start();
    for (let node: Node | undefined = job.node; node; node = node.parent) node.window?.restamp();
  }

  /** Does one thing, and says whether to go on. */
  #step(): boolean {
    if (this.#dueChores.length > 0 || this.#newChores.length > 0) {
      if (this.clock.mustYield()) return false;
      if (this.#dueChores.length === 0) {
        [this.#dueChores, this.#newChores] = [this.#newChores.reverse(), this.#dueChores];
      }
      this.#dueChores.pop()?.();
      return true;
    }

    const job = this.#next();
    if (job) {
      if (this.clock.mustYield()) return false;
      if (job.isBlocked) job.node.park(job);
      else if (!this.gates || this.gates.admit(job)) this.start(job);
      return true;
    }

    if (this.#atRest.size > 0) {
      const [chore] = this.#atRest;
      this.#atRest.delete(chore as Chore);
      chore?.();
      return true;
    }
    this.gates?.withdrawUnwanted();
    this.clock.rest(this.root.running);
    return false;
  }

  #next(): Job | undefined {
    let oldest: Job | undefined;
    if (this.shortcuts.size > 0) {
      for (const shortcut of this.shortcuts) {
        const job = shortcut.pick();
        if (job && (!oldest || job.age < oldest.age)) oldest = job;
      }
    }
    return oldest ?? this.root.line.choose(0)?.job;
  }
}
