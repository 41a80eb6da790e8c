import {
  aDuration,
  aFunction,
  check,
  checkOptions,
  numberRule,
  wholeNumber,
  type Rule,
} from '../common/check.js';
import { anAmount } from '../common/cost.js';
import { doubling } from './backoff.js';
import { guarded } from '../platform/report.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { checkIsFree } from './ownership.js';
import { QueueCircuit, type BreakerTerms } from './queue-circuit.js';

export interface BreakerOptions {
  /**
   * Whether an error means that the other side is down. Default: any error. It is never asked about a cancellation. For a
   * request the error has the `status`, which is 0 if no response came.
   */
  when?(this: void, error: unknown): boolean;
  /** How many failures in a row open it. Attempts that were under way together count as one. Default 5. */
  after?: number | undefined;
  /** It also opens when this share of the last 20 attempts has failed, such as 0.5. */
  failureRate?: number | undefined;
  /**
   * The wait before each probe: milliseconds, or a function such as `backoff()` of the last failure and the probe's
   * number. Default: 1 s, doubling up to 30 s.
   */
  delay?: number | ProbeDelayFunction | undefined;
  /**
   * For how many milliseconds after it has opened the tasks keep waiting, and use up no retries. Then the task that has
   * been probing fails, and another gets one probe. If that fails too, tasks fail with `BreakerOpenError`. Default 0.
   */
  patience?: number | undefined;
}

/** A method's type, so that a function which names the error type that it expects is accepted. */
export type ProbeDelayFunction = { delay(error: unknown, probe: number): number }['delay'];

const aProbeTime = /* @__PURE__ */ numberRule(
  'a finite number of milliseconds from 0 up, or a function',
  (value) => value >= 0 && value < Infinity,
);
const aRate = /* @__PURE__ */ numberRule('a number above 0, up to 1', (value) => value > 0 && value <= 1);
const aProbeDelay: Rule = (value) => aFunction(value) && aProbeTime(value);

/**
 * Stops a queue from hammering something that is down. Failures in a row open it. Then it holds the queue, and lets one
 * task probe now and then, until a task succeeds. It belongs to one queue, and covers the queues below it.
 *
 * @example
 * const orders = new ConcurrentQueue({ concurrency: 8, breaker: new Breaker({ patience: 600_000 }) });
 * await orders.run(() => insert('an order'), { retry: 3 });
 */
export class Breaker {
  /** @internal How a queue knows a `Breaker`, without bundling the class. */
  readonly is = 'Breaker';
  readonly #terms: BreakerTerms;
  #home: { queue: TaskQueue; circuit: QueueCircuit } | undefined;

  constructor(options?: BreakerOptions) {
    const rules = {
      when: aFunction,
      after: wholeNumber(1),
      failureRate: aRate,
      delay: aProbeDelay,
      patience: aDuration,
    };
    checkOptions('Breaker', options, rules);
    const { when, after = 5, failureRate, delay, patience = 0 } = options ?? {};
    this.#terms = {
      when,
      after,
      failureRate,
      patience,
      delay: (error, probe) => delayBefore(probe, error, delay),
    };
  }

  /** `'probing'` is `'open'` with a probe due or under way. */
  get state(): 'closed' | 'open' | 'probing' {
    return this.#home?.circuit.state ?? 'closed';
  }

  /** @internal */
  checkIsFree(queue: TaskQueue): void {
    checkIsFree(queue, this.is, this.#home?.queue);
  }

  /** @internal */
  attach(queue: TaskQueue): void {
    const circuit = (queue.breaker = new QueueCircuit(queue, this.#terms));
    this.#home = { queue, circuit };
  }
}

/** The delay belongs to no one task. So if the function throws or gives nonsense, that is reported, and the default applies. */
function delayBefore(probe: number, error: unknown, delay: BreakerOptions['delay']): number {
  let ms = doubling(probe);
  guarded(() => {
    const chosen = (typeof delay === 'function' ? delay(error, probe) : delay) ?? ms;
    check('Breaker', 'delay()', chosen, anAmount, { cause: error });
    // With no wait at all, probes that fail at once would never let the time move on.
    ms = Math.max(1, chosen);
  });
  return ms;
}
