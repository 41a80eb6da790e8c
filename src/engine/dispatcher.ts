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
  #chores = 0;
  readonly #atRest = new Set<Chore>();
  #draining = false;

  constructor(readonly clock: Clock) {}

  /** Runs `chore` before the next job starts, on a fresh stack. */
  defer(chore: Chore): void {
    this.#newChores.push(chore);
    this.#chores++;
    this.wake();
  }

  /** Runs `chore` once, when nothing more can start. */
  atRest(chore: Chore): void {
    this.#atRest.add(chore);
    this.wake();
  }

  /** The tree has changed. If the root's offers have not, a drain is on its way already, or there is nothing to start. */
  changed(hasNewOffer: boolean): void {
    if (!this.#draining && (hasNewOffer || this.shortcuts.size > 0 || this.gates)) this.wake();
  }

  /** Asks for a drain, if one would do anything. */
  wake(): void {
    if (this.#draining) return;
    const hasWork = this.root.line.choose(0) || this.#chores + this.#atRest.size + this.shortcuts.size > 0;
    if (hasWork || this.gates?.isEngaged) this.clock.wake();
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
    const isMetered = job.node.occupy(job);
    job.start();
    if (isMetered)
      for (let node: Node | undefined = job.node; node; node = node.parent) node.window?.restamp();
  }

  /** Does one thing, and says whether to go on. */
  #step(): boolean {
    const job =
      this.#chores > 0
        ? undefined
        : (this.shortcuts.size > 0 && this.#shortcut()) || this.root.line.choose(0)?.job;
    if (!job && this.#chores === 0) return this.#rest();
    if (this.clock.mustYield()) return false;
    if (!job) this.#doChore();
    else if (job.isBlocked) job.node.park(job);
    else if (!this.gates || this.gates.admit(job)) this.start(job);
    return true;
  }

  #shortcut(): Job | undefined {
    let oldest: Job | undefined;
    for (const shortcut of this.shortcuts) {
      const job = shortcut.pick();
      if (job && (!oldest || job.age < oldest.age)) oldest = job;
    }
    return oldest;
  }

  #doChore(): void {
    if (this.#dueChores.length === 0)
      [this.#dueChores, this.#newChores] = [this.#newChores.reverse(), this.#dueChores];
    this.#chores--;
    this.#dueChores.pop()?.();
  }

  /** Nothing can start. Says whether something was done that may have changed that. */
  #rest(): boolean {
    if (this.#atRest.size > 0) {
      const chore = this.#atRest.values().next().value as Chore;
      this.#atRest.delete(chore);
      chore();
      return true;
    }
    this.gates?.withdrawUnwanted();
    this.clock.rest(this.root.running);
    return false;
  }
}
