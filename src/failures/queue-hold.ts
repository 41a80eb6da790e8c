import { defer, Subscription } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import { borrowsSlot } from '../engine/job.js';
import { Lane } from '../engine/lane.js';
import type { Hold } from '../engine/node.js';
import { guarded } from '../platform/report.js';
import { latestSerial } from '../tasks/attempt.js';
import { BORROWERS } from '../tasks/borrowing.js';
import { isSuccess } from '../tasks/caller.js';
import { change } from '../tasks/change.js';
import {
  changeRole,
  holdOn,
  type Failure,
  type HoldReason,
  type HoldRole,
  type Recover,
  type ResumeOn,
  type TaskHold,
} from '../tasks/hold.js';
import type { Hooks } from '../tasks/hooks.js';
import { workOf } from '../tasks/inputs.js';
import { inScope, type Scope } from '../tasks/scope.js';
import type { CallerFeature } from '../tasks/submission.js';
import type { Task } from '../tasks/task.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { forgetWaits, type Waiter } from '../tasks/waits.js';
import { watchHold } from '../watchdog/hold.js';
import { BindingDelays } from './binding.js';
import { Delays } from './delays.js';
import { admitTo } from './hold-work.js';

/** What a hold keeps of a failed task, as of its latest failure. */
interface Member {
  recoverKey: object | undefined;
  resumeOn: ResumeOn;
  readonly free: Stop;
  giveUpNotifier?: Stop;
}

/** One call of `recover`. */
class RecoverScope implements Scope {
  readonly task = undefined;
  readonly subscription = new Subscription();
  readonly holdRole: HoldRole;

  constructor(private readonly hold: TaskHold) {
    this.holdRole = { worksFor: hold };
  }

  get isActive(): boolean {
    return this.hold.underWay === this;
  }
}

/** A probe passes each hold that wants a probe itself, so that two holds on one path never wait for each other. */
const PROBES = /* @__PURE__ */ new Lane(true, (hold) => hold.wantsProbe);
/** Barriers probe in a lane of their own, since a barrier that has to wait keeps the rest of its lane waiting. */
const BARRIER_PROBES = /* @__PURE__ */ new Lane(true, (hold) => hold.wantsProbe);

/** For each queue and key, the serial number of the last attempt to start before that `recover` succeeded. */
const recoveredAfter = /* @__PURE__ */ new WeakMap<TaskQueue, WeakMap<object, number>>();

/**
 * A queue's one hold. It is in force while it has a reason, or until a probe has got through. A recovery goes by steps:
 *
 *     delay -> recover -> probe -> lifted
 *       ^                   |
 *       +-------------------+
 *
 * The step is not stored. It follows from what is outstanding, so failures and cancellations may come at any time.
 */
export class QueueHold implements TaskHold {
  readonly tasks = new Map<Task, Member>();
  readonly borrowers = new Set<Task>();
  probe: Task | undefined;
  onChange: (() => void) | undefined;
  readonly admit: CallerFeature = (caller) => admitTo(this, caller);
  readonly #delays: Delays;
  readonly #binding: BindingDelays;
  /** How to begin each `recover` that a failure has brought, by its key. The first runs next, or is under way. */
  readonly #dueRecovers = new Map<object, () => void>();
  #recovering: RecoverScope | undefined;
  #isKeptForBreaker = false;
  readonly #borrowingProbes: Lane;
  readonly #stopRenewing: Stop;

  /** Puts the hold on `queue`, which has none. */
  constructor(readonly queue: TaskQueue) {
    this.#delays = new Delays(queue.clock, () => this.#review());
    this.#binding = new BindingDelays(queue, () => this.#review());
    this.#stopRenewing = queue.use({
      accepted: () => {
        this.#delays.renew();
        this.#binding.renew();
      },
    });
    const passes = (hold: Hold): boolean => hold !== this || this.wantsProbe;
    this.#borrowingProbes = new Lane(false, passes, { node: queue, next: BORROWERS });
    queue.setHold(this);
    queue.announce('held');
  }

  get isInForce(): boolean {
    return this.queue.hold === this;
  }

  get reasons(): HoldReason[] {
    const reasons: HoldReason[] = [];
    if (this.#hasDelay) reasons.push('delay');
    if (this.#hasRecovery) reasons.push('recovery');
    if (this.#isKeptForBreaker) reasons.push('breaker');
    return reasons;
  }

  get #hasDelay(): boolean {
    return !this.#delays.areOver || !this.#binding.areOver;
  }

  get #hasRecovery(): boolean {
    return this.tasks.size > 0 || !!this.#recovering;
  }

  get step(): 'delay' | 'recover' | 'probe' {
    if (this.#recovering) return 'recover';
    if (this.probe) return 'probe';
    if (this.#hasDelay) return 'delay';
    return this.#dueRecovers.size > 0 ? 'recover' : 'probe';
  }

  get due(): number {
    return Math.max(this.#delays.due, this.#binding.due);
  }

  get wantsProbe(): boolean {
    return this.step === 'probe' && !this.probe && !this.#isKeptForBreaker;
  }

  get underWay(): Waiter | undefined {
    return this.#recovering ?? this.probe;
  }

  join(task: Task, { delay, isBinding, resumeOn, recover, stays }: Failure): void {
    if (this.probe === task) this.probe = undefined;
    const member = stays ? (this.tasks.get(task) ?? this.#add(task)) : undefined;
    if (member) Object.assign(member, { recoverKey: recover?.key, resumeOn });
    if (recover) this.#makeDue(recover, task);
    const delays = isBinding ? this.#binding : this.#delays;
    if (typeof delay !== 'number') {
      delays.addNotifier(delay, (giveUp) => {
        if (member && !isBinding) member.giveUpNotifier = giveUp;
      });
    } else if (delay > 0) {
      this.queue.gate?.hold(delay);
      delays.addTime(delay);
    }
    this.#review();
  }

  leave(task: Task, proved: boolean): void {
    const wasProbe = this.probe === task;
    if (wasProbe) this.probe = undefined;
    change(() => {
      this.#remove(task);
      // A failure that came in while the probe ran is newer than the proof, and still gets its delay and its `recover`.
      if (wasProbe && proved && this.wantsProbe) this.#lift();
      else this.#review();
    });
  }

  keepForBreaker(isKept: boolean): void {
    this.#isKeptForBreaker = isKept;
    this.#review();
  }

  cancel(): void {
    change(() => {
      this.#binding.stop();
      this.abort();
    });
  }

  abort(): void {
    const scope = this.#recovering;
    guarded(() => scope?.subscription.unsubscribe());
    this.#recovering = undefined;
    if (scope) forgetWaits(scope);
    this.#review();
  }

  readonly #hooks: Hooks = {
    released: (task) => {
      const lane = borrowsSlot(task) ? this.#borrowingProbes : task.barrier ? BARRIER_PROBES : PROBES;
      if (task.state === 'parked') task.node.offerInLane(task, lane);
    },
    started: (task) => {
      this.probe = task;
      if (this.tasks.get(task)?.resumeOn === 'start') this.leave(task, true);
      else this.#review();
    },
    value: (task) => this.tasks.get(task)?.resumeOn === 'value' && this.leave(task, true),
    answered: (task, outcome) => this.leave(task, isSuccess(outcome)),
  };

  #add(task: Task): Member {
    const resume = task.putOffReady();
    const stopHooks = task.use(this.#hooks);
    const member: Member = {
      recoverKey: undefined,
      resumeOn: 'complete',
      free: () => {
        stopHooks();
        resume();
      },
    };
    this.tasks.set(task, member);
    if (borrowsSlot(task)) this.borrowers.add(task);
    changeRole(task, { failedIn: this });
    return member;
  }

  #makeDue(recover: Recover, { attempt, context }: Task): void {
    const isOldNews = (attempt?.serial ?? 0) <= (recoveredAfter.get(this.queue)?.get(recover.key) ?? 0);
    if (isOldNews || this.#dueRecovers.has(recover.key)) return;
    const begin = (): void => context.runInAsyncScope(() => this.#recover(recover), undefined, undefined);
    this.#dueRecovers.set(recover.key, begin);
  }

  #remove(task: Task): void {
    const member = this.tasks.get(task);
    this.tasks.delete(task);
    this.borrowers.delete(task);
    changeRole(task, { failedIn: undefined });
    member?.giveUpNotifier?.();
    member?.free();
  }

  /** Takes the next step, if the step before is over. */
  #review(): void {
    const { queue } = this;
    if (!this.isInForce) return;
    if (!this.#hasRecovery) {
      // The other delays and the `recover` calls were for the failed tasks, which have all gone.
      this.#delays.stop();
      this.#dueRecovers.clear();
    }
    if (this.reasons.length === 0) return this.#lift();
    queue.refresh();
    if (this.#isDueToRecover()) queue.dispatcher.defer(() => this.#recoverIfDue());
    this.onChange?.();
  }

  #isDueToRecover(): boolean {
    return this.isInForce && this.step === 'recover' && !this.#recovering;
  }

  #recoverIfDue(): void {
    const [begin] = this.#dueRecovers.values();
    if (this.#isDueToRecover()) begin?.();
  }

  #recover(recover: Recover): void {
    const scope = (this.#recovering = new RecoverScope(this));
    this.#review();
    this.queue.announce('recovering');
    if (!scope.isActive) return;
    const observer = {
      error: (error: unknown) => change(() => this.#recovered(scope, recover.key, { error })),
      complete: () => change(() => this.#recovered(scope, recover.key)),
    };
    const subscribe = (): void =>
      scope.subscription.add(defer(() => workOf(recover.run(this))).subscribe(observer));
    inScope(scope, subscribe, undefined, undefined);
  }

  #recovered(scope: RecoverScope, key: object, failure?: { error: unknown }): void {
    if (!scope.isActive) return;
    this.#recovering = undefined;
    // Failures with this key that came meanwhile are either old news now, or have just been tried for in vain.
    this.#dueRecovers.delete(key);
    forgetWaits(scope);
    this.queue.announce('recovered', failure);
    if (failure) {
      for (const [task, { recoverKey }] of [...this.tasks]) if (recoverKey === key) task.fail(failure.error);
    } else {
      const serials = recoveredAfter.get(this.queue) ?? new WeakMap<object, number>();
      recoveredAfter.set(this.queue, serials.set(key, latestSerial()));
    }
    this.#review();
  }

  #lift(): void {
    change(() => {
      this.#delays.stop();
      this.#binding.stop();
      this.#stopRenewing();
      this.queue.setHold(undefined);
      this.onChange?.();
      this.queue.announce('lifted');
      for (const task of this.tasks.keys()) this.#remove(task);
    });
  }
}

/** The hold on `queue`, which is begun if there is none. Give the hold a reason in the same change. */
export const holdFor = (queue: TaskQueue): TaskHold => holdOn(queue) ?? watchHold(new QueueHold(queue));
