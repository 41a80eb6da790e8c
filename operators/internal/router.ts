import type { ObservableInput } from 'rxjs';
import { aFunction, check, noPromise, type Rule } from '../../src/common/check.js';
import { warn } from '../../src/platform/report.js';
import type { CallPlan } from '../../src/queues/for-operators.js';
import type { Queue } from '../../src/queues/queue.js';
import { missingFeatures, type QueueCore } from '../../src/queues/queue-core.js';
import { checkTaskOptions, planOf, taskRules } from '../../src/queues/task-options.js';
import { aQueue } from '../../src/sync/notify.js';
import type { OptionsFor, OrderedMapOptions, QueueFor } from './types.js';

export type AnyMapOptions<T> = OrderedMapOptions<T, ObservableInput<unknown>>;

/** Where one value's task goes, and with what options. */
export interface Route<Options> {
  readonly core: QueueCore;
  readonly plan: CallPlan;
  readonly options: Options | undefined;
}

/** Calls the user's `by`, if there is one, and checks its answer. */
export function keyBy<T>(operator: string, by: ((value: T) => unknown) | undefined, value: T): unknown {
  if (!by) return undefined;
  const key = by(value);
  check(operator, 'by(value)', key, noPromise);
  return key;
}

/** Checks the queue and the options of a mapping operator: once if they are fixed, else for each value. */
export class Router<T, Options extends AnyMapOptions<T> = AnyMapOptions<T>> {
  /** The route of every value, if they all have the same. */
  readonly fixed: Route<Options> | undefined;
  readonly #rules: Record<string, Rule>;
  #hasWarned = false;

  constructor(
    readonly operator: string,
    private readonly queue: QueueFor<T>,
    private readonly options: OptionsFor<T, Options> | undefined,
    ownRules?: Record<string, Rule>,
  ) {
    this.#rules = { ...taskRules, catchError: aFunction, ...ownRules };
    if (typeof queue !== 'function') check(operator, 'queue', queue, aQueue);
    const core = typeof queue === 'function' ? undefined : queue.core;
    if (typeof options !== 'function') checkTaskOptions(operator, options, this.#rules, core);
    if (typeof queue !== 'function' && typeof options !== 'function')
      this.fixed = this.#route(queue, options);
  }

  /** Warns in the operator's name, at the first call only. */
  warn(text: string): void {
    if (!this.#hasWarned) warn(`${this.operator} ${text}`);
    this.#hasWarned = true;
  }

  get picksQueues(): boolean {
    return typeof this.queue === 'function';
  }

  /** The queue of every value, if they all have the same. */
  get fixedQueue(): QueueCore | undefined {
    return typeof this.queue === 'function' ? undefined : this.queue.core;
  }

  /** The options of every value, if they all have the same. */
  get fixedOptions(): Options | undefined {
    return typeof this.options === 'function' ? undefined : this.options;
  }

  /** @throws what the user's functions throw, or if they return the wrong thing. */
  routeOf(value: T, index: number): Route<Options> {
    return this.fixed ?? this.#route(this.#queueOf(value, index), this.optionsOf(value, index));
  }

  /** `routeOf`, for a caller that has asked for the value's options already. */
  routeWith(value: T, index: number, options: Options | undefined): Route<Options> {
    return this.fixed ?? this.#route(this.#queueOf(value, index), options);
  }

  optionsOf(value: T, index: number): Options | undefined {
    return typeof this.options === 'function' ? this.options(value, index) : this.options;
  }

  /** What the option `by` gives for a value. */
  keyOf(value: T, options: Options | undefined): unknown {
    return keyBy(this.operator, options?.by, value);
  }

  /**
   * The options for a value whose `routeOf` has thrown `error`, as far as they are known without a route. A missing
   * feature gets none, or a `catchError` would hide that no value's work ever runs.
   */
  optionsAfter(error: unknown): Options | undefined {
    return missingFeatures.has(error as object) ? undefined : this.fixedOptions;
  }

  #queueOf(value: T, index: number): Queue {
    const queue = typeof this.queue === 'function' ? this.queue(value, index) : this.queue;
    check(this.operator, 'queue', queue, aQueue);
    return queue;
  }

  #route(queue: Queue, options: Options | undefined): Route<Options> {
    return { core: queue.core, plan: planOf(queue, options, this.#rules), options };
  }
}
