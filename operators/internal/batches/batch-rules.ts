import {
  aDuration,
  aFunction,
  anAnswer,
  check,
  numberRule,
  wholeNumber,
  type Rule,
} from '../../../src/common/check.js';
import { aCost } from '../../../src/common/cost.js';
import type { Queue } from '../../../src/queues/queue.js';
import { checkTaskOptions, planOf, taskRules } from '../../../src/queues/task-options.js';
import type { Cost, TaskOptions } from '../../../src/queues/types.js';
import { named } from '../../../src/queues/retry-options.js';
import { aQueue } from '../../../src/sync/notify.js';
import type { Batch, BatchRoute } from './batch.js';
import { keyBy, Router, type AnyMapOptions } from '../router.js';
import type { BatchOptions } from '../types.js';

const aWeight = /* @__PURE__ */ numberRule('a number from 0 up', (value) => value >= 0);

const batchRules = (): Record<string, Rule> => {
  // A batch that joined another's task, or was replaced by it, would lose its values.
  const { key: _key, onDuplicate: _onDuplicate, ...rules } = taskRules;
  return {
    ...rules,
    cost: (cost) => (typeof cost === 'function' ? undefined : aCost(cost)),
    by: aFunction,
    maxSize: wholeNumber(1, { orInfinity: true }),
    maxWeight: numberRule('a number above 0', (value) => value > 0),
    weigh: aFunction,
    linger: aDuration,
    split: aFunction,
  };
};

/** The checked options of `batchMap` or `batched`. Its methods call the user's functions, and throw what those throw. */
export class BatchRules<T> {
  readonly maxSize: number;
  readonly maxWeight: number;
  readonly linger: number;
  readonly isOrdered: boolean;
  /** The `when` of each `retry` rule that has one. */
  readonly retriesWhen: ((error: unknown, attempt: number) => boolean)[];
  readonly router: Router<Batch<T>>;
  /** The route of every batch, but for a cost that depends on the batch. */
  readonly fixedRoute: BatchRoute<T>;
  readonly #by: BatchOptions<T>['by'];
  readonly #weigh: BatchOptions<T>['weigh'];
  readonly #split: BatchOptions<T>['split'];
  readonly #costOf: ((values: T[]) => Cost | undefined) | undefined;
  readonly #taskOptions: TaskOptions;

  constructor(
    private readonly operator: string,
    readonly queue: Queue,
    options:
      | (BatchOptions<T> & Pick<AnyMapOptions<T[]>, 'catchError'> & { ordered?: boolean | undefined })
      | undefined,
    ownRules?: Record<string, Rule>,
  ) {
    check(operator, 'queue', queue, aQueue);
    checkTaskOptions(operator, options as TaskOptions, { ...batchRules(), ...ownRules }, queue.core);
    const { by, ordered, maxSize, maxWeight, weigh, linger, split, cost, catchError, ...task } =
      options ?? {};
    if (maxWeight !== undefined) check(operator, 'weigh', weigh, aFunction);
    this.maxSize = maxSize ?? 1000;
    this.maxWeight = maxWeight ?? Infinity;
    this.linger = linger ?? 0;
    this.isOrdered = ordered ?? false;
    const retry = task.retry ?? queue.policy?.options.retry ?? 0;
    this.retriesWhen = [...named(retry)].flatMap(([, { when }]) => when ?? []);
    this.#by = by;
    this.#weigh = weigh;
    this.#split = split;
    this.#costOf = typeof cost === 'function' ? cost : undefined;
    this.#taskOptions = task;
    this.router = new Router<Batch<T>>(
      operator,
      queue,
      {
        ...task,
        cost: typeof cost === 'function' ? undefined : cost,
        catchError: catchError && ((error, batch) => catchError(error, batch.values())),
        by: by && (({ key }) => key),
      },
      { by: aFunction },
    );
    this.fixedRoute = this.router.fixed as BatchRoute<T>;
  }

  get hasCostFunction(): boolean {
    return this.#costOf !== undefined;
  }

  get hasSplit(): boolean {
    return this.#split !== undefined;
  }

  keyOf(value: T): unknown {
    return keyBy(this.operator, this.#by, value);
  }

  routeOf(values: T[]): BatchRoute<T> {
    const costOf = this.#costOf;
    if (!costOf) return this.fixedRoute;
    return { ...this.fixedRoute, plan: planOf(this.queue, { ...this.#taskOptions, cost: costOf(values) }) };
  }

  weightOf(value: T): number {
    const weigh = this.#weigh;
    if (!weigh) return 0;
    const weight = weigh(value);
    check(this.operator, 'weigh(value)', weight, aWeight);
    return weight;
  }

  splitsOn(error: unknown): boolean {
    const split = this.#split;
    const answer = split?.(error);
    check(this.operator, 'split(error)', answer, anAnswer);
    return !!answer;
  }

  isFull({ members, weight }: Batch<T>): boolean {
    return members.length >= this.maxSize || weight >= this.maxWeight;
  }
}
