import { check, rule } from '../common/check.js';
import { checkedCost } from '../common/cost.js';
import type { Attempt } from './attempt.js';

const aFraction = /* @__PURE__ */ rule('a number from 0 to 1', (value) => typeof value === 'number');

/** What a task's function is handed. The public type, with its documentation, is `TaskContext`. */
export class Context {
  readonly #attempt: Attempt;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  static attemptOf(context: object): Attempt {
    return (context as Context).#attempt;
  }

  // Made when it is first read: an AbortController costs more than all the rest of a task.
  get signal(): AbortSignal {
    const attempt = this.#attempt;
    if (!attempt.controller) {
      attempt.controller = new AbortController();
      if (attempt.interruption) attempt.controller.abort(attempt.interruption.reason);
    }
    return attempt.controller.signal;
  }

  get attempt(): number {
    return this.#attempt.number;
  }

  get queue(): unknown {
    return this.#attempt.task.node.publicQueue;
  }

  get priority(): number {
    return this.#attempt.task.priority;
  }

  get setCost(): (cost: unknown) => void {
    const { task, bill } = this.#attempt;
    return (cost) => {
      const meters = bill?.charges.map(({ meter }) => meter) ?? [];
      const checked = checkedCost(task.node.title, cost, meters, 'may be unknown');
      bill?.correct(checked);
    };
  }

  get progress(): (fraction: number) => void {
    const attempt = this.#attempt;
    return (fraction) => {
      check(attempt.task.node.title, 'progress', fraction, aFraction);
      // A promise that has timed out still runs in its slot, and its value may yet be the answer.
      if (!attempt.isActive || !attempt.task.isLive || Number.isNaN(fraction)) return;
      attempt.progress = Math.min(Math.max(fraction, 0), 1);
      attempt.task.tell('progressed');
    };
  }

  get yield(): () => Promise<void> {
    const attempt = this.#attempt;
    return async () => {
      await attempt.task.node.slices.yieldIfDue();
      // Through the signal, so that the work is known to have heard of a timeout.
      if (attempt.interruption) this.signal.throwIfAborted();
    };
  }
}
