import { EmptyError, noop, Observable } from 'rxjs';
import { aFunction, aPriority, check, checkOptions, isArrayOf, rule, type Rule } from '../common/check.js';
import { AbortError, DependencyError } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import { SerialLine } from '../engine/serial-line.js';
import { guarded, reportUnhandled } from '../platform/report.js';
import { defaultClock } from '../platform/scheduler-clock.js';
import { notification } from '../sync/notify.js';
import { waitRules, waitWithin, type Waiter, type WaitOptions } from '../sync/waiting.js';
import { NO_VALUE, type Caller } from '../tasks/caller.js';
import type { Context } from '../tasks/context.js';
import { dependencyChanged } from '../tasks/dependencies.js';
import { Feature } from '../tasks/feature.js';
import { Lifts } from '../tasks/lifts.js';
import { allOf, type Wait } from '../tasks/put-off.js';
import { bindToCaller } from '../tasks/scope.js';
import {
  finalStatusOf,
  unansweredStateOf,
  type FinalStatus,
  type TaskStatus,
  type WorkItemState,
} from '../tasks/status.js';
import { StatusFeed } from '../tasks/status-feed.js';
import type { Submission } from '../tasks/submission.js';
import type { Task } from '../tasks/task.js';
import { recordWait } from '../tasks/waits.js';
import type { DispatchQueue } from './dispatch-queue.js';
import { NO_FEATURES, type FeatureSet } from './feature-set.js';
import type { Queue } from './queue.js';
import { QueueCore } from './queue-core.js';
import { PLAIN, prepare, waitAlongside, type CallPlan } from './submit.js';
import { checkTaskOptions, planOf, taskRules, type Origin } from './task-options.js';
import type { TaskContext, TaskOptions, TaskResult } from './types.js';

export type Dependencies = readonly WorkItem[];

/** The results of some items, as a tuple. */
export type InputsOf<After> = {
  -readonly [K in keyof After]: After[K] extends WorkItem<infer T> ? T : never;
};

export interface WorkItemOptions<After extends Dependencies = Dependencies> extends TaskOptions {
  /**
   * Be ready when all of these have succeeded, with their results in `context.inputs`. If one fails or is
   * cancelled, fail with `DependencyError` and do not run.
   */
  after?: After | undefined;
  /** Be ready when all of these have ended, however. */
  afterSettled?: Dependencies | undefined;
}

export interface WorkItemContext<Inputs = unknown[]> extends Omit<TaskContext, 'queue'> {
  /** Undefined under `perform()`. */
  readonly queue: DispatchQueue | undefined;
  /** The results of the items in `after`. */
  readonly inputs: Inputs;
}

const someWork = /* @__PURE__ */ rule('a function or a WorkItem', (value) => !aFunction(value));
const someItems = /* @__PURE__ */ rule('an array of WorkItems', (value) =>
  isArrayOf(value, (item) => item instanceof WorkItem),
);

/** Failed tasks whose error has been seen or reported. Items that share a key share a task. */
const accountedFor = /* @__PURE__ */ new WeakSet<Task>();

const itemRules: Record<string, Rule> = /* @__PURE__ */ Object.assign({}, taskRules, {
  after: someItems,
  afterSettled: someItems,
});

/**
 * A task as an object, run once. It can be cancelled, awaited any number of times, and depended on from any queue.
 * Its dependencies are fixed at construction, so they cannot form a cycle.
 *
 * @example
 * const page = network.dispatch(() => download(url));
 * const rows = cpu.dispatch(({ inputs: [html] }) => parse(html), { after: [page] });
 * await rows.wait();
 */
export class WorkItem<T = unknown, const After extends Dependencies = Dependencies> {
  /** Dropped at submission, so that a long chain does not keep all its items alive. */
  #recipe: { fn: (context: never) => unknown; options: WorkItemOptions } | undefined;
  readonly #label: string | undefined;
  #submission: Submission | undefined;
  /** The item's own plan, for as long as the item can be waited for. A task that the item has joined has another plan. */
  #plan: CallPlan | undefined;
  #final: FinalStatus<T> | undefined;
  /** Made when somebody first asks for the status. */
  #feed: StatusFeed<T> | undefined;
  #hasEnded = false;
  /** Whether it failed only because something was cancelled. */
  #isFallout = false;
  /** Whether a failure has someone to see it. */
  #isSeen = false;
  /** Made when another item first waits for this one. */
  #lifts: Lifts | undefined;
  #onSubmit: Set<() => void> | undefined;
  #onAnswer: Set<(final: FinalStatus<unknown>) => void> | undefined;
  #onEnd: Set<() => void> | undefined;

  constructor(
    fn: (context: WorkItemContext<InputsOf<After>>) => TaskResult<T>,
    options: WorkItemOptions<After> = {},
  ) {
    check('WorkItem', 'fn', fn, aFunction);
    checkTaskOptions('WorkItem', options, itemRules);
    const after = [...(options.after ?? [])];
    const afterSettled = [...(options.afterSettled ?? [])];
    for (const item of [...after, ...afterSettled]) item.#isSeen = true;
    this.#label = options.label ?? (fn.name || undefined);
    this.#recipe = { fn, options: { ...options, label: this.#label, after, afterSettled } };
  }

  /** `'waiting'` covers delays, dependencies and the time between retries. */
  get state(): WorkItemState {
    return this.#final?.state ?? unansweredStateOf(this.task);
  }

  /** The same object until something changes, as React's `useSyncExternalStore` needs. */
  get status(): TaskStatus<T> {
    return this.#ownFeed().status;
  }

  /**
   * The status at once and at each change. It completes with the item, and never errors. A failure that a subscriber has seen
   * here is not reported as unhandled. Unsubscribing cancels nothing.
   */
  get status$(): Observable<TaskStatus<T>> {
    return this.#ownFeed().status$;
  }

  /**
   * The item's own priority, else its queue's, else 0. It is higher while a more urgent item is `after` this one, or shares its `key`.
   * Setting it moves an item that waits, for its first attempt or for a retry. The item keeps its age.
   */
  get priority(): number {
    return this.#submission?.task.currentPriority ?? this.#recipe?.options.priority ?? 0;
  }

  set priority(priority: number) {
    check(this.#title, 'priority', priority, aPriority);
    if (this.#recipe) this.#recipe.options.priority = priority;
    if (this.#plan) this.#plan = { ...this.#plan, priority };
    this.#applyPriority();
  }

  /** Emits the result and completes, or errors, whenever it is subscribed to. Unsubscribing cancels nothing. */
  get result$(): Observable<T> {
    return new Observable((subscriber) =>
      this.#await({
        resolve: (value) => {
          subscriber.next(value);
          subscriber.complete();
        },
        reject: (error) => subscriber.error(error),
      }),
    );
  }

  /** Resolves to the result, or rejects with the failure or the reason for cancelling. */
  wait(options?: WaitOptions): Promise<T> {
    checkOptions(this.#title, options, waitRules);
    const core = this.#submission?.task.node;
    const subject = {
      title: `${this.#title}: wait()`,
      details: { queue: core?.label, task: this.#label },
      describeLack: () => `the result of ${this.#title}`,
    };
    return new Promise((resolve, reject) =>
      waitWithin<T>(options ?? {}, core?.clock ?? defaultClock, subject, (waiter) => this.#await(waiter), {
        resolve,
        reject,
      }),
    );
  }

  /** Cancels the item, whether idle, waiting or running. Does nothing once the item has an outcome. */
  cancel(reason?: unknown): void {
    if (!this.#recipe) return this.#submission?.cancel(reason);
    this.#recipe = undefined;
    if (reason === undefined) reason = new AbortError(`${this.#title} was cancelled.`, { task: this.#label });
    this.#answer('cancelled', reason);
    this.#end();
  }

  /** Submits `fn` to `queue` when this item has ended, however it ends. */
  notify(queue: Queue, fn: (item: this) => unknown): void {
    const submit = notification(this.#title, queue, fn);
    this.#isSeen = true;
    this.#whenEnded(() => submit(this));
  }

  /**
   * Runs it here and now, on no queue, whatever its `delay`. The outcome goes to `wait` and `result$` as ever.
   *
   * @throws Error if it has been submitted before, or a dependency has not ended.
   */
  perform(): this {
    const { after = [], afterSettled = [] } = this.#recipe?.options ?? {};
    if (![...after, ...afterSettled].every((item) => item.#hasEnded)) {
      throw new Error(`${this.#title} cannot be performed before its dependencies have ended. Dispatch it.`);
    }
    const core = new QueueCore('perform', defaultClock, undefined, new SerialLine(), 1);
    core.features = this.featuresToPerform;
    if (this.#recipe) this.#recipe.options.delay = undefined;
    this.#submit({ core, defaults: PLAIN });
    const task = this.#submission?.task;
    if (task?.state === 'ready') core.dispatcher.start(task);
    return this;
  }

  /** @internal `queue.dispatch(fn, options)` */
  static dispatch(queue: Queue, fn: unknown, options: WorkItemOptions | undefined): WorkItem {
    const { core } = queue;
    check(core.title, 'fn', fn, someWork);
    checkTaskOptions(core.title, options, itemRules, core);
    const { label, after, afterSettled } = { ...options };
    return new this(fn as () => unknown, { label, after, afterSettled }).#submit(queue, options);
  }

  /** @internal `queue.dispatch(item, options)` */
  dispatchOn(queue: Queue, options: TaskOptions | undefined): this {
    // `after` is not allowed here: a dependency added this late could close a cycle.
    checkTaskOptions(queue.core.title, options, taskRules, queue.core);
    return this.#submit(queue, options);
  }

  /** @internal The features that the item's options may use under `perform()`, which has no queue to take them from. */
  get featuresToPerform(): FeatureSet {
    return NO_FEATURES;
  }

  /** @internal The task that will answer this item, once the item has been submitted. */
  get task(): Task | undefined {
    return this.#submission?.task;
  }

  /** @internal */
  get final(): FinalStatus<T> | undefined {
    return this.#final;
  }

  #ownFeed(): StatusFeed<T> {
    return (this.#feed ??= new StatusFeed(this));
  }

  get #title(): string {
    return this.#label === undefined ? 'WorkItem' : `WorkItem "${this.#label}"`;
  }

  #submit(queue: Origin, overrides?: TaskOptions): this {
    if (!this.#recipe) {
      if (!this.#submission) return this;
      throw new Error(`${this.#title} runs once, and has been submitted before. Make a new one.`);
    }
    const { fn, options } = this.#recipe;
    const given = Object.entries(overrides ?? {}).filter(([, value]) => value !== undefined);
    const merged: WorkItemOptions = { ...options, ...Object.fromEntries(given) };
    const plan = (this.#plan = planOf(queue, merged, itemRules));
    this.#recipe = undefined;
    this.#isSeen ||= merged.group !== undefined;

    const { after = [], afterSettled = [] } = options;
    const inputs: unknown[] = [];
    const waits = [
      ...after.map((item, index) =>
        this.#dependOn(
          item,
          item.#asInputOf(this, (value) => (inputs[index] = value)),
        ),
      ),
      ...afterSettled.map((item) => this.#dependOn(item, (done) => item.#whenEnded(done))),
    ];
    const work = withInputs(fn, inputs);
    dependencyChanged(this);
    const wait = waits.length > 0 ? allOf(waits) : undefined;
    this.#submission = prepare(queue.core, work, plan, this.#caller(queue.core), wait);
    if (this.#lifts) this.#applyPriority();
    this.#submission.submit();
    this.#feed?.changed();
    this.#onSubmit?.forEach(guarded);
    this.#onSubmit = undefined;
    return this;
  }

  /** `wait`, with an entry in the record of waits and a lift of `item`'s priority, for as long as it lasts. */
  #dependOn(item: WorkItem, wait: Wait): Wait {
    return (done) => {
      const forgetWait = recordWait(this.#task, item);
      const stopLifting = item.#final ? noop : item.#ownLifts().follow(this.#task);
      const forget = (): void => {
        forgetWait();
        stopLifting();
      };
      const stop = wait(() => {
        forget();
        done();
      });
      return () => {
        forget();
        stop();
      };
    };
  }

  #ownLifts(): Lifts {
    return (this.#lifts ??= new Lifts(() => this.#applyPriority()));
  }

  #applyPriority(): void {
    if (this.#plan) this.#submission?.setPriority(this.#plan.priority, this.#lifts?.highest);
  }

  get #task(): Task {
    return (this.#submission as Submission).task;
  }

  #caller({ dispatcher }: QueueCore): Caller {
    const failed = (error: unknown): void => {
      this.#answer('failed', error);
      // Not at once: an item that is refused fails before `dispatch` has returned it to anyone.
      dispatcher.defer(() => {
        const task = this.#task;
        const isSeen = this.#isSeen || this.#feed?.hasToldFinal;
        if (!isSeen && !this.#isFallout && !accountedFor.has(task)) reportUnhandled(error);
        accountedFor.add(task);
      });
    };
    return {
      kind: 'item',
      joined: () => {
        dependencyChanged(this);
        this.#feed?.changed();
      },
      succeeded: (last) => (last === NO_VALUE ? failed(new EmptyError()) : this.#answer('succeeded', last)),
      failed,
      cancelled: ({ reason }) => this.#answer('cancelled', reason),
      ended: () => this.#end(),
    };
  }

  #asInputOf(dependent: WorkItem, take: (value: unknown) => void): Wait {
    return (ready) => {
      const task = dependent.#task;
      const fail = ({ state, error }: FinalStatus<unknown>): void => {
        if (!task.isLive) return;
        dependent.#isFallout = this.#isFallout || state === 'cancelled';
        const fate = `did not run, because ${this.#title} ${state === 'failed' ? 'failed' : 'was cancelled'}`;
        task.fail(task.error(DependencyError, fate, { cause: error }));
      };
      return this.#whenAnswered((final) => {
        // On a fresh stack, or a failure would recurse down the whole chain.
        if (final.state !== 'succeeded') return task.node.dispatcher.defer(() => fail(final));
        take(final.value);
        ready();
      });
    };
  }

  #await(waiter: Waiter<T>): Stop {
    let stopListening: Stop = noop;
    const giveUp = (error: unknown): void => {
      stop();
      waiter.reject(error);
    };
    const stopWaiting = this.#waitAlongside(giveUp);
    const stop = (): void => {
      stopWaiting();
      stopListening();
    };
    stopListening = this.#whenAnswered((final) => {
      this.#isSeen = true;
      stopWaiting();
      if (final.state === 'succeeded') waiter.resolve(final.value as T);
      else waiter.reject(final.error);
    });
    return stop;
  }

  /** Puts the wait of the code on the stack on record, as soon as there is a task to wait for. */
  #waitAlongside(giveUp: (error: unknown) => void): Stop {
    if (!this.#recipe)
      return this.#submission && this.#plan ? waitAlongside(this.#submission, this.#plan, giveUp) : noop;
    let stop: Stop = () => this.#onSubmit?.delete(begin);
    const begin = bindToCaller(() => (stop = this.#waitAlongside(giveUp)));
    (this.#onSubmit ??= new Set()).add(begin);
    return () => stop();
  }

  #whenAnswered(callback: (final: FinalStatus<unknown>) => void): Stop {
    if (this.#final) callback(this.#final);
    else (this.#onAnswer ??= new Set()).add(callback);
    return () => this.#onAnswer?.delete(callback);
  }

  #whenEnded(callback: () => void): Stop {
    if (this.#hasEnded) callback();
    else (this.#onEnd ??= new Set()).add(callback);
    return () => this.#onEnd?.delete(callback);
  }

  #answer(state: FinalStatus<T>['state'], result: unknown): void {
    const final = (this.#final = finalStatusOf<T>(this.task, state, result));
    this.#plan = undefined;
    if (state !== 'succeeded') dependencyChanged(this);
    this.#feed?.changed();
    this.#onAnswer?.forEach((callback) => guarded(() => callback(final)));
    this.#onAnswer = undefined;
  }

  #end(): void {
    this.#hasEnded = true;
    this.#onEnd?.forEach(guarded);
    this.#onEnd = undefined;
  }
}

/** Apart from `#submit`, so that the closure holds the inputs and not the items that they came from. */
function withInputs(fn: (context: never) => unknown, inputs: unknown[]): (context: Context) => unknown {
  return (context) => fn(Object.assign(context, { inputs }) as never);
}

/** The feature, with the class of the items that `dispatch` is to make. */
export const workItemsOf = (Item: typeof WorkItem): Feature =>
  new Feature('workItems', {
    methods: { dispatch: (queue: Queue, fn, options) => Item.dispatch(queue, fn, options) },
  });

/** Gives a queue `dispatch(fn)`, which makes a `WorkItem`. To dispatch an item that you have made needs no feature. */
export const workItems: Feature = /* @__PURE__ */ workItemsOf(WorkItem);
