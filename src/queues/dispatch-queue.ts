import type { Observable } from 'rxjs';
import { aBoolean, check, checkOptions } from '../common/check.js';
import { ConcurrentLine } from '../engine/concurrent-line.js';
import { SerialLine } from '../engine/serial-line.js';
import { audit, type Audited } from '../platform/audit.js';
import { afterRejections } from '../tasks/callers.js';
import type { QueueEventType } from '../tasks/task-queue.js';
import { cancelAll } from './cancel-all.js';
import { NO_FEATURES, type FeatureSet } from './feature-set.js';
import { Queue } from './queue.js';
import { QueueCore } from './queue-core.js';
import { aConcurrency, checkTarget, createCore } from './queue-options.js';
import { retarget } from './retarget.js';
import { aSpecificKey, type SpecificKey } from './specific-key.js';
import { PLAIN } from './submit.js';
import type { ConcurrentQueueOptions, DispatchEvent, QueueOptions, QueueState } from './types.js';

/** A queue: limits, and the tasks that wait for them. Make a `SerialQueue` or a `ConcurrentQueue`. */
export abstract class DispatchQueue extends Queue {
  #specifics: Map<SpecificKey<unknown>, unknown> | undefined;
  #audited: Audited | undefined;

  /** @internal */
  constructor(core: QueueCore, suspended = false) {
    super(core, PLAIN);
    if (!(core instanceof QueueCore))
      throw new TypeError('DispatchQueue is abstract. Make a SerialQueue or a ConcurrentQueue.');
    core.publicQueue = this;
    if (suspended) this.suspend();
  }

  /** The slots that are taken, here and below. A cancelled promise that has not settled has one. */
  get running(): number {
    return this.core.running;
  }

  /** The tasks here and below that wait for a slot, a delay, a dependency or a retry. */
  get waiting(): number {
    return this.core.waiting;
  }

  /** Whether a `suspend()` is in force, or a suspending retry or an open breaker holds this queue. */
  get isSuspended(): boolean {
    return this.core.isSuspended;
  }

  /** The queue whose limits also apply. */
  get target(): DispatchQueue | undefined {
    return this.core.target?.publicQueue as DispatchQueue | undefined;
  }

  /** How many turns it gets in a fair target, for each that a queue of share 1 gets. */
  get share(): number {
    return this.core.offer.share;
  }

  /** Each transition of this queue, the queues below it and their tasks. It costs nothing while nobody listens. */
  get events$(): Observable<DispatchEvent> {
    return this.core.need('events$').events(this.core) as Observable<DispatchEvent>;
  }

  /** The counts now, and whenever they have changed. */
  get state$(): Observable<QueueState> {
    return this.core.need('state$').states(this.core) as Observable<QueueState>;
  }

  /** The tree from here down as text, for people: who holds each slot and for how long, and what the next task waits for. */
  describe(): string {
    return this.core.need('describe()').describe(this.core);
  }

  /** Starts nothing here or below until a matching `resume()`. Running tasks go on. */
  suspend(): void {
    this.#changeSuspensions(1, 'suspended');
  }

  /**
   * Takes back one `suspend()`. It does not lift the hold of a suspending retry.
   *
   * @throws Error if none is in force.
   */
  resume(): void {
    if (this.core.suspensions === 0)
      throw new Error(`${this.core.title}: resume() was called more often than suspend().`);
    this.#changeSuspensions(-1, 'resumed');
  }

  /**
   * Puts this queue under another's limits, or under none. Waiting tasks follow.
   *
   * @throws RangeError on a cycle, and Error while a task here or below has started and not finished.
   */
  setTarget(target?: Queue): void {
    const { core } = this;
    if (target !== undefined) checkTarget(core.title, target, core.clock);
    retarget(core, target?.core, target?.defaults.priority);
  }

  /**
   * Cancels the tasks here and below, any `recover` under way and any `binding` delay. With `running: false`,
   * only the tasks that wait. Scheduler actions stay, and so does the queue.
   */
  cancelAll(options?: { running?: boolean | undefined }): void {
    const { core } = this;
    checkOptions(core.title, options, { running: aBoolean });
    const running = options?.running ?? true;
    cancelAll(core, running, (task) => task.cancel(undefined, false, !running));
  }

  /** Resolves when no task is left here or below, at once if none is. Delayed scheduler actions do not count. */
  whenIdle(): Promise<void> {
    const { core } = this;
    for (const { parts } of new Set(core.path().flatMap((each) => each.features.list)))
      parts.whenIdle?.(core);
    return afterRejections(
      new Promise((resolve) => {
        if (core.isIdle) return resolve();
        (core.idleWaiters ??= []).push(resolve);
      }),
    );
  }

  /**
   * From now on new tasks, here and below, fail with `QueueClosedError`, unless an accepted task submits them.
   * Resolves when idle, so a suspended queue must be resumed. If the queue runs a later stage of a pipe, the earlier
   * stages stop, and the results of their running tasks still pass.
   *
   * @throws Error on a shared queue, such as `mainQueue`.
   */
  close(): Promise<void> {
    const { core } = this;
    if (core.isShared)
      throw new Error(`${core.title} is shared and cannot be closed. Close a queue that targets it.`);
    const stillToCome = core.need('close()').close(core);
    return stillToCome.length > 0 ? Promise.all(stillToCome).then(() => this.whenIdle()) : this.whenIdle();
  }

  /** Attaches a value for `getSpecific`. `undefined` removes it. */
  setSpecific<T, V extends T = T>(key: SpecificKey<T>, value: V | undefined): void {
    check(this.core.title, 'key', key, aSpecificKey);
    (this.#specifics ??= new Map()).set(key, value);
  }

  /** The value attached to this queue itself. */
  getSpecific<T>(key: SpecificKey<T>): T | undefined {
    check(this.core.title, 'key', key, aSpecificKey);
    return this.#specifics?.get(key) as T | undefined;
  }

  #changeSuspensions(by: number, event: QueueEventType): void {
    const { core } = this;
    audit.watch?.(
      (this.#audited ??= {
        outstanding: () => core.suspensions,
        describeLeak: (count) => `${count} suspend() of queue "${core.label}" not resumed`,
        giveBack: (count) => this.#changeSuspensions(-count, 'resumed'),
      }),
    );
    const before = core.suspensions;
    core.suspensions += by;
    core.refresh();
    core.onIdleOrSuspend?.();
    if (before === 0 || core.suspensions === 0) core.announce(event);
  }
}

/**
 * Runs one task at a time, oldest first. Priorities do not reorder it, but the highest one waiting in it is the
 * one at which it competes in its target.
 *
 * @example
 * const writes = new SerialQueue({ label: 'writes' });
 * save$.pipe(runOn(writes)).subscribe();
 */
export class SerialQueue extends DispatchQueue {
  /** Tells the two kinds of queue apart, for the compiler too. */
  readonly kind = 'serial';

  constructor(options?: QueueOptions);
  /** @internal */
  constructor(options: QueueOptions | undefined, builtIn: FeatureSet);
  constructor(options?: QueueOptions, builtIn = NO_FEATURES) {
    super(createCore('serial', new SerialLine(), options, builtIn), options?.suspended);
  }
}

/** Alive for good, for the reason that `keepShapes` gives. Not kept there, or a serial queue would bundle the class. */
let keptLine: ConcurrentLine | undefined;

/**
 * Runs up to `concurrency` tasks at once: the highest priority first, then the oldest.
 *
 * @example
 * const api = new ConcurrentQueue({ concurrency: 6, rateLimit: { limit: 50, per: 60_000 } });
 */
export class ConcurrentQueue extends DispatchQueue {
  /** Tells the two kinds of queue apart, for the compiler too. */
  readonly kind = 'concurrent';

  constructor(options?: ConcurrentQueueOptions);
  /** @internal */
  constructor(options: ConcurrentQueueOptions | undefined, builtIn: FeatureSet);
  constructor(options?: ConcurrentQueueOptions, builtIn = NO_FEATURES) {
    super(createCore('concurrent', new ConcurrentLine(), options, builtIn), options?.suspended);
    keptLine ??= new ConcurrentLine();
  }

  /** How many tasks may run at once. Lowering it cancels nothing. */
  get concurrency(): number {
    return this.core.concurrency;
  }

  set concurrency(concurrency: number) {
    check(this.core.title, 'concurrency', concurrency, aConcurrency);
    this.core.concurrency = concurrency;
    this.core.refresh();
  }
}
