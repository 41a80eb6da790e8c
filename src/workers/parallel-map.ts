import { map, type ObservableInput, type ObservedValueOf, type OperatorFunction } from 'rxjs';
import { dispatchMap } from '../../operators/dispatch-map.js';
import type { MapOptions } from '../../operators/internal/types.js';
import { orderedMap } from '../../operators/ordered-map.js';
import { aBoolean, aFunction, aString, check, rule, type Rule } from '../common/check.js';
import type { Queue } from '../queues/queue.js';
import type { TaskContext } from '../queues/types.js';
import { aTransferList, checkCallOptions } from './call-options.js';
import type { CallOptions, JobInput, JobName, JobResult, WorkerView } from './types.js';
import { WorkerQueue } from './worker-queue.js';

export interface ParallelMapOptions<T, C extends ObservableInput<unknown> = never> extends MapOptions<T, C> {
  /** `false` emits the results as they come. Default `true`: in source order. */
  ordered?: boolean | undefined;
  /** Picks the buffers of a value to move to the thread and not copy. It cannot be combined with `retry`. */
  transferList?: ((value: T) => readonly object[]) | undefined;
}

type AnyOptions = ParallelMapOptions<unknown, ObservableInput<unknown>>;
type ValueOptions = CallOptions & Pick<AnyOptions, 'catchError'>;

/** A value on its way to its task, with the buffers that its own options name. */
interface Parcel {
  readonly value: unknown;
  transferList?: readonly object[] | undefined;
}

const aWorkerQueue = rule(
  'a WorkerQueue or a view of one',
  (value) => (value as Partial<Queue> | undefined)?.core?.publicQueue instanceof WorkerQueue,
);

/**
 * Runs the export `name` on a thread for each value, and emits the results in source order, as `orderedMap`
 * does, or with `ordered: false` as they come. Unsubscribing stops the threads. The options may be a function of
 * the value; the results are then in source order.
 *
 *     source  abc|
 *     a takes ----A|, b -B| and c -C|, on three threads
 *             ----A(BC|)
 *
 * @example
 * images$.pipe(parallelMap(cpu, 'resize', { transferList: (image) => [image.buffer] }));
 */
export function parallelMap<Jobs, Name extends JobName<Jobs>, C extends ObservableInput<unknown> = never>(
  queue: WorkerView<Jobs>,
  name: Name,
  options?:
    | ParallelMapOptions<JobInput<Jobs, Name>, C>
    | ((
        value: JobInput<Jobs, Name>,
        index: number,
      ) => (CallOptions & MapOptions<JobInput<Jobs, Name>, C>) | undefined),
): OperatorFunction<JobInput<Jobs, Name>, JobResult<Jobs, Name> | ObservedValueOf<C>>;
export function parallelMap(
  queue: Queue,
  name: string,
  options?: AnyOptions | ((value: unknown, index: number) => ValueOptions | undefined),
): OperatorFunction<unknown, unknown> {
  check('parallelMap', 'queue', queue, aWorkerQueue);
  check('parallelMap', 'name', name, aString);
  const fixed = typeof options === 'function' ? undefined : options;
  checkOwn(queue, fixed, { ordered: aBoolean, transferList: aFunction });
  const { ordered = true, transferList: pickBuffers, ...shared } = fixed ?? {};

  const forParcels = ({
    catchError,
    label = name,
    ...rest
  }: ValueOptions): MapOptions<Parcel, ObservableInput<unknown>> => ({
    ...rest,
    label,
    catchError: catchError && ((error, { value }) => catchError(error, value)),
  });
  const taskOptions =
    typeof options !== 'function'
      ? forParcels(shared)
      : (parcel: Parcel, index: number) => {
          const own = options(parcel.value, index);
          checkOwn(queue, own);
          const { transferList, ...rest } = own ?? {};
          parcel.transferList = transferList;
          return forParcels(rest);
        };
  const project = (
    { value, transferList }: Parcel,
    _index: number,
    context: TaskContext,
  ): Promise<unknown> => {
    if (pickBuffers) {
      transferList = pickBuffers(value);
      check('parallelMap', 'transferList(value)', transferList, aTransferList);
    }
    return (queue.core.publicQueue as WorkerQueue).runOnThread(name, value, transferList, context);
  };

  const operator = (ordered ? orderedMap : dispatchMap)(queue, project, taskOptions);
  return (source) =>
    source.pipe(
      map((value): Parcel => ({ value })),
      operator,
    );
}

function checkOwn(
  queue: Queue,
  options: AnyOptions | ValueOptions | undefined,
  rules?: Record<string, Rule>,
): void {
  checkCallOptions('parallelMap', options, { catchError: aFunction, ...rules }, queue.policy?.options);
}
