import { defer, Subscription } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import type { Shortcut } from '../engine/dispatcher.js';
import type { Job } from '../engine/job.js';
import type { Hold } from '../engine/node.js';
import { guarded } from '../platform/report.js';
import { latestSerial } from './attempt.js';
import type { Wait } from './caller.js';
import { inFrame } from './current.js';
import { deliver, note } from './events.js';
import { resultOf } from './inputs.js';
import type { Pass } from './plan.js';
import type { QueueCore } from './queue-core.js';
import type { Task } from './task.js';

/**
 * The hold that suspending retries put on a queue, from the first failure until no failed task is left or a
 * probe has got through.
 *
 *     delay -> recover -> probe -> lifted
 *       ^                   |
 *       +-------------------+
 *
 * The step is not stored. It follows from what is outstanding, so failures and cancellations may come at any time.
 */
export class Recovery implements Hold, Shortcut, Pass {
  isValid = true;
  /** The task that runs to find out whether the trouble is over. It is one of the failed. */
  probe: Task | undefined;
  readonly #failed = new Set<Task>();
  /** The failed tasks, youngest first, sorted when needed. Some may have left. */
  #byAge: Task[] | undefined;
  #hasGuests = false;
  #timer: { due: number; stop: Stop } | undefined;
  #notifiers = 0;
  readonly #stopNotifiers: Stop[] = [];
  /** The `recover` that a failure has brought, and the one under way. */
  #brought: (() => unknown) | undefined;
  #recovering: Subscription | undefined;

  private constructor(private readonly core: QueueCore) {}

  /** The recovery that holds `core`, begun if there is none. */
  static of(core: QueueCore): Recovery {
    if (!core.hold) {
      core.setHold(new Recovery(core));
      note(core, 'held');
    }
    return core.hold as Recovery;
  }

  get step(): 'delay' | 'recover' | 'probe' {
    if (this.#recovering) return 'recover';
    if (this.probe) return 'probe';
    return this.#timer || this.#notifiers > 0 ? 'delay' : this.#brought ? 'recover' : 'probe';
  }

  /** When the delay is over, if that is known. */
  get due(): number | undefined {
    return this.#notifiers > 0 ? undefined : this.#timer?.due;
  }

  hasOthersThan(task: Task): boolean {
    return this.#failed.size > (this.#failed.has(task) ? 1 : 0);
  }

  /** A task has failed. If it `stays` it waits here for its retry; either way its delay and `recover` count. */
  join(task: Task, error: unknown, delay: number | Wait, stays: boolean): void {
    if (this.probe === task) this.probe = undefined;
    if (stays && !this.#failed.has(task)) {
      this.#failed.add(task);
      this.#byAge = undefined;
      this.#hasGuests ||= task.guest;
      task.tie().recovery = this;
      task.tie().blockers++;
    }
    const recover = task.plan.retry?.recover;
    const isOldNews = (task.attempt?.serial ?? 0) <= this.core.recoveredAfter;
    if (recover && !isOldNews) {
      const { context } = task;
      const call = (): unknown => recover(error, this.core.face?.withPass(this) as never);
      this.#brought ??= () => context.runInAsyncScope(() => this.#recover(call), undefined, undefined);
    }
    if (typeof delay === 'number') this.#lengthen(delay);
    else this.#await(delay, task);
    this.#review();
  }

  /** A failed task has its answer or, as the probe, has `proved` that the trouble is over. */
  leave(task: Task, proved: boolean): void {
    this.#failed.delete(task);
    this.#free(task);
    const wasProbe = this.probe === task;
    if (wasProbe) this.probe = undefined;
    // A failure that came in while the probe ran is newer than its proof, and gets its delay and its `recover`.
    if (wasProbe && proved && this.step === 'probe') this.#lift();
    else this.#review();
  }

  probeWith(task: Task): void {
    this.probe = task;
    this.#review();
  }

  /** Gives up a `recover` that is under way. */
  abort(): void {
    guarded(() => this.#recovering?.unsubscribe());
    this.#recovering = undefined;
    this.#review();
  }

  pick(): Job | undefined {
    // What stops the held queue stops them all, so spare the search. Only a guest needs no slot.
    const isStopped = this.core
      .path()
      .some((core) => core.window?.opensIn() || (!core.hasSlot() && !this.#hasGuests));
    if (isStopped) return undefined;
    const tasks = (this.#byAge ??= [...this.#failed].sort((a, b) => b.age - a.age));
    while (tasks.length > 0 && !this.#failed.has(tasks.at(-1) as Task)) tasks.pop();
    return tasks.findLast((task) => task.state === 'parked' && task.node.admits(task));
  }

  /**
   * Its own probe and its own work pass. So do those of a hold above or below, as far as they must for two
   * holds never to wait for each other.
   */
  admits(job: Job): boolean {
    if (job.state === 'parked') return this.#wantsProbe();
    return (job as Task).ties?.pass === this || this.step !== 'delay';
  }

  #lengthen(ms: number): void {
    if (ms <= 0) return;
    const { clock, gate } = this.core;
    gate?.hold(ms);
    const due = clock.now() + ms;
    if (this.#timer && this.#timer.due >= due) return;
    this.#timer?.stop();
    const stop = clock.after(ms, () => {
      this.#timer = undefined;
      this.#review();
    });
    this.#timer = { due, stop };
  }

  #await(notifier: Wait, task: Task): void {
    this.#notifiers++;
    const stop = notifier(() => {
      this.#notifiers--;
      this.#review();
    }, task);
    if (this.isValid) this.#stopNotifiers.push(stop);
    else stop();
  }

  /** Takes the next step, if the one before is over. */
  #review(): void {
    if (!this.isValid) return;
    if (this.#failed.size === 0 && !this.#recovering) return this.#lift();
    const { dispatcher } = this.core;
    if (this.#wantsProbe()) dispatcher.shortcuts.add(this);
    else dispatcher.shortcuts.delete(this);
    if (this.#isDueToRecover()) dispatcher.defer(() => this.#isDueToRecover() && this.#brought?.());
    dispatcher.wake();
  }

  #wantsProbe(): boolean {
    return this.step === 'probe' && !this.probe;
  }

  #isDueToRecover(): boolean {
    return this.isValid && this.step === 'recover' && !this.#recovering;
  }

  #recover(call: () => unknown): void {
    const subscription = (this.#recovering = new Subscription());
    const finish = (failure?: { error: unknown }): void => {
      if (this.#recovering !== subscription) return;
      // What failures brought meanwhile is either old news now, or has just been tried in vain.
      this.#recovering = this.#brought = undefined;
      note(this.core, 'recovered', undefined, failure?.error);
      if (failure) {
        for (const task of [...this.#failed]) if (task.plan.retry?.recover) task.fail(failure.error);
      } else {
        this.core.recoveredAfter = latestSerial();
      }
      this.#review();
      deliver();
    };
    note(this.core, 'recovering');
    this.#review();
    deliver();
    if (subscription.closed) return;
    const observer = { error: (error: unknown) => finish({ error }), complete: () => finish() };
    const subscribe = (): void => subscription.add(defer(() => resultOf(call())).subscribe(observer));
    inFrame({ running: undefined, pass: this }, subscribe, undefined);
  }

  #lift(): void {
    const { core } = this;
    this.isValid = false;
    this.#timer?.stop();
    core.dispatcher.shortcuts.delete(this);
    core.setHold(undefined);
    note(core, 'lifted');
    for (const stop of this.#stopNotifiers) stop();
    for (const task of this.#failed) this.#free(task);
    this.#failed.clear();
    deliver();
  }

  #free(task: Task): void {
    if (task.ties?.recovery !== this) return;
    task.ties.recovery = undefined;
    task.unblock();
  }
}
