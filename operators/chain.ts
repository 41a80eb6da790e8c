import { Observable, type ObservableInput, type ObservedValueOf, type OperatorFunction } from 'rxjs';
import { check, isArrayOf, rule } from '../src/common/check.js';
import type { TaskContext } from '../src/queues/types.js';
import { Mapping } from './internal/mapping.js';
import { derived } from './internal/groups.js';
import { Router } from './internal/router.js';
import { runSteps } from './internal/run-steps.js';
import type { MapOptions, OptionsFor, QueueFor } from './internal/types.js';

/** One step of a `chain`. It is given the last value of the step before. */
export type Step<In, Out> = (previous: In, context: TaskContext) => Out;

type Input = ObservableInput<unknown>;
type Options<T, X extends Input> = OptionsFor<T, MapOptions<T, X>>;
type Chained<T, Last, X> = OperatorFunction<T, ObservedValueOf<Last> | ObservedValueOf<X>>;

const someSteps = /* @__PURE__ */ rule(
  'an array of one or more functions',
  (value) => isArrayOf(value, (step) => typeof step === 'function') && value.length > 0,
);

/**
 * For each value, runs the steps in turn in one slot, and emits the last step's last value, in source order.
 * A step that ends with no value ends that chain quietly. A retry begins again at the first step.
 * Up to eight steps are typed through; any number of steps may have one type.
 *
 *     source  xy|
 *     steps   -1| and then --2|, on a serial queue
 *             -----2----(2|)
 *
 * @example
 * orders$.pipe(chain(checkout, [(order) => reserve(order), (hold) => charge(hold), (paid) => ship(paid)]));
 */
export function chain<T, A extends Input, X extends Input = never>(
  queue: QueueFor<T>,
  steps: readonly [Step<T, A>],
  options?: Options<T, X>,
): Chained<T, A, X>;
export function chain<T, A extends Input, B extends Input, X extends Input = never>(
  queue: QueueFor<T>,
  steps: readonly [Step<T, A>, Step<ObservedValueOf<A>, B>],
  options?: Options<T, X>,
): Chained<T, B, X>;
export function chain<T, A extends Input, B extends Input, C extends Input, X extends Input = never>(
  queue: QueueFor<T>,
  steps: readonly [Step<T, A>, Step<ObservedValueOf<A>, B>, Step<ObservedValueOf<B>, C>],
  options?: Options<T, X>,
): Chained<T, C, X>;
export function chain<
  T,
  A extends Input,
  B extends Input,
  C extends Input,
  D extends Input,
  X extends Input = never,
>(
  queue: QueueFor<T>,
  steps: readonly [
    Step<T, A>,
    Step<ObservedValueOf<A>, B>,
    Step<ObservedValueOf<B>, C>,
    Step<ObservedValueOf<C>, D>,
  ],
  options?: Options<T, X>,
): Chained<T, D, X>;
export function chain<
  T,
  A extends Input,
  B extends Input,
  C extends Input,
  D extends Input,
  E extends Input,
  X extends Input = never,
>(
  queue: QueueFor<T>,
  steps: readonly [
    Step<T, A>,
    Step<ObservedValueOf<A>, B>,
    Step<ObservedValueOf<B>, C>,
    Step<ObservedValueOf<C>, D>,
    Step<ObservedValueOf<D>, E>,
  ],
  options?: Options<T, X>,
): Chained<T, E, X>;
export function chain<
  T,
  A extends Input,
  B extends Input,
  C extends Input,
  D extends Input,
  E extends Input,
  F extends Input,
  X extends Input = never,
>(
  queue: QueueFor<T>,
  steps: readonly [
    Step<T, A>,
    Step<ObservedValueOf<A>, B>,
    Step<ObservedValueOf<B>, C>,
    Step<ObservedValueOf<C>, D>,
    Step<ObservedValueOf<D>, E>,
    Step<ObservedValueOf<E>, F>,
  ],
  options?: Options<T, X>,
): Chained<T, F, X>;
export function chain<
  T,
  A extends Input,
  B extends Input,
  C extends Input,
  D extends Input,
  E extends Input,
  F extends Input,
  G extends Input,
  X extends Input = never,
>(
  queue: QueueFor<T>,
  steps: readonly [
    Step<T, A>,
    Step<ObservedValueOf<A>, B>,
    Step<ObservedValueOf<B>, C>,
    Step<ObservedValueOf<C>, D>,
    Step<ObservedValueOf<D>, E>,
    Step<ObservedValueOf<E>, F>,
    Step<ObservedValueOf<F>, G>,
  ],
  options?: Options<T, X>,
): Chained<T, G, X>;
export function chain<
  T,
  A extends Input,
  B extends Input,
  C extends Input,
  D extends Input,
  E extends Input,
  F extends Input,
  G extends Input,
  H extends Input,
  X extends Input = never,
>(
  queue: QueueFor<T>,
  steps: readonly [
    Step<T, A>,
    Step<ObservedValueOf<A>, B>,
    Step<ObservedValueOf<B>, C>,
    Step<ObservedValueOf<C>, D>,
    Step<ObservedValueOf<D>, E>,
    Step<ObservedValueOf<E>, F>,
    Step<ObservedValueOf<F>, G>,
    Step<ObservedValueOf<G>, H>,
  ],
  options?: Options<T, X>,
): Chained<T, H, X>;
export function chain<T, X extends Input = never>(
  queue: QueueFor<T>,
  steps: readonly Step<T, ObservableInput<T>>[],
  options?: Options<T, X>,
): Chained<T, Observable<T>, X>;
export function chain<T>(
  queue: QueueFor<T>,
  steps: readonly Step<never, Input>[],
  options?: Options<T, Input>,
): OperatorFunction<T, unknown> {
  const router = new Router<T>('chain', queue, options);
  check('chain', 'steps', steps, someSteps);
  const fixedSteps = [...steps];
  const project = (value: T, _: number, context: TaskContext): Input => runSteps(fixedSteps, value, context);
  return (source) =>
    derived(
      source,
      new Observable((subscriber) => new Mapping(subscriber, router, project, true).follow(source)),
    );
}
