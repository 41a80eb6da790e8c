import {
  Observable,
  type ObservableInput,
  type ObservedValueOf,
  type SchedulerAction,
  type SchedulerLike,
  type Subscription,
} from 'rxjs';
import { aFunction, check, hasMethod } from '../common/check.js';
import type { Caller } from '../tasks/caller.js';
import { StreamCaller, type Resolve } from '../tasks/callers.js';
import type { CallerFeature } from '../tasks/submission.js';
import type { Work } from '../tasks/task.js';
import { policyOf } from './policy.js';
import { QueueAction } from './queue-action.js';
import type { QueueCore } from './queue-core.js';
import { prepare, type CallPlan } from './submit.js';
import { planOf } from './task-options.js';
import type { ResultOf, TaskContext, TaskOptions, TaskResult, ViewOptions } from './types.js';
import type { Dependencies, InputsOf, WorkItem, WorkItemOptions } from './work-item.js';

/**
 * A place to submit work: a `DispatchQueue`, or a view of one that has other defaults.
 * It is an RxJS scheduler, and whatever takes a queue takes a view.
 */
export class Queue implements SchedulerLike {
  /** @internal */
  readonly core: QueueCore;
  /** @internal The plan that everything submitted here begins from, scheduler actions too. */
  readonly defaults: CallPlan;
  /** @internal The options that a view gives to its tasks but not to actions, and the plan of a task that has no other options. */
  readonly policy: { readonly options: TaskOptions; readonly plan: CallPlan } | undefined;
  #barrier: Queue | undefined;

  /** @internal */
  constructor(core: QueueCore, defaults: CallPlan, policy?: TaskOptions) {
    this.core = core;
    this.defaults = defaults;
    this.policy = policy && { options: policy, plan: planOf({ core, defaults }, policy) };
  }

  /** The queue's name in errors, events and traces. */
  get label(): string {
    return this.core.label;
  }

  /** A view whose tasks are barriers. */
  get barrier(): Queue {
    return (this.#barrier ??= this.with({ barrier: true }));
  }

  /**
   * A view whose tasks have these defaults, so that a policy is written once. A task's own option replaces the view's.
   * It has no limits or state of its own.
   *
   * @example
   * const patient = api.with({ retry: 3, timeout: 5000 });
   */
  with(options: ViewOptions): Queue {
    const { core, defaults } = this;
    const policy = policyOf(core.title, options, this.policy?.options);
    const { priority = defaults.priority, barrier = defaults.barrier } = options;
    return new Queue(core, { ...defaults, priority, barrier }, policy);
  }

  /**
   * Runs `fn` as a task, and resolves to its result (GCD's `sync`). An Observable is read as by `lastValueFrom`.
   * It rejects with the task's error, or with the reason for which it was cancelled or refused.
   *
   * @example
   * const user = await api.run(({ signal }) => fetchUser(id, signal), { timeout: 5000 });
   */
  run<T>(fn: (context: TaskContext) => TaskResult<T>, options?: TaskOptions): Promise<T>;
  /** The same, for a function whose branches give different types. */
  run<R>(fn: (context: TaskContext) => R, options?: TaskOptions): Promise<ResultOf<R>>;
  run<T>(fn: (context: TaskContext) => unknown, options?: TaskOptions): Promise<T> {
    const { core } = this;
    if (typeof fn !== 'function') check(core.title, 'fn', fn, aFunction);
    const plan = planOf(this, options);
    let resolve!: Resolve;
    const result = new Promise<T>((settle) => (resolve = settle as Resolve));
    const submission = prepare(core, fn as Work, plan, resolve);
    core.onRun?.(submission.task, result);
    submission.submit();
    return result;
  }

  /**
   * A cold Observable of which each subscription is a task. It holds its slot until what `factory` returns
   * has ended and been torn down. Unsubscribing cancels the task.
   */
  defer<O extends ObservableInput<unknown>>(
    factory: (context: TaskContext) => O,
    options?: TaskOptions,
  ): Observable<ObservedValueOf<O>> {
    const { core } = this;
    check(core.title, 'factory', factory, aFunction);
    const plan = planOf(this, options);
    return new Observable((subscriber) => {
      if (subscriber.closed) return;
      const submission = prepare(core, factory as Work, plan, new StreamCaller(subscriber));
      subscriber.add(() => submission.cancel());
      submission.submit();
    });
  }

  /**
   * Submits a function or an idle item, and returns the item (GCD's `async`). With an item, `options` are laid over
   * its own. A failure that nobody waits for is reported as RxJS reports unhandled errors.
   *
   * @throws Error if the item has been submitted before.
   */
  dispatch<T, const After extends Dependencies = []>(
    fn: (context: TaskContext & { readonly inputs: InputsOf<After> }) => TaskResult<T>,
    options?: WorkItemOptions<After>,
  ): WorkItem<T>;
  dispatch<T>(item: WorkItem<T>, options?: TaskOptions): WorkItem<T>;
  dispatch(work: unknown, options?: WorkItemOptions): WorkItem {
    if (hasMethod(work, 'dispatchOn')) return (work as WorkItem).dispatchOn(this, options);
    return this.core.need('dispatch()').dispatch(this, work, options) as WorkItem;
  }

  /** The time by the queue's clock. */
  now(): number {
    return this.core.clock.now();
  }

  /**
   * Runs `work` as a scheduler action: a task that ends when `work` returns. It is never dropped by `backlog`,
   * `cancelAll` or `close`; unsubscribe to cancel it.
   */
  schedule<T>(work: (this: SchedulerAction<T>, state: T) => void, delay: number, state: T): Subscription;
  schedule<T>(work: (this: SchedulerAction<T>, state?: T) => void, delay?: number, state?: T): Subscription;
  schedule<T>(work: (this: SchedulerAction<T>, state?: T) => void, delay?: number, state?: T): Subscription {
    if (typeof work !== 'function') check(this.core.title, 'work', work, aFunction);
    return new QueueAction(this.core, this.defaults, work).schedule(state, delay);
  }

  /** @internal */
  promiseToRun(work: () => unknown, caller: Caller): () => void {
    const promised = { ...caller, passesClose: !this.core.isUnderClose };
    return () => prepare(this.core, work, planOf(this, undefined), promised).submit();
  }

  /** @internal */
  withCallerFeature(feature: CallerFeature): Queue {
    return new Queue(this.core, { ...this.defaults, scopeFeatures: [feature] });
  }
}
