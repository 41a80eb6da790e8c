import { SteadyTime } from '../platform/steady-time.js';
import { afterChange } from '../tasks/change.js';
import { beginCondition, endCondition } from '../tasks/conditions.js';
import { holdOn } from '../tasks/hold.js';
import type { Hooks } from '../tasks/hooks.js';
import { readyAfter, timePasses } from '../tasks/put-off.js';
import type { QueueBreaker, TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { keepHold, takeFromHold } from './breaker-hold.js';
import { Bypass } from './bypass.js';
import { Circuit, STALE_AFTER, type CircuitTerms } from './circuit.js';
import type { Facts } from './facts.js';
import { FailFast, waits } from './fail-fast.js';
import { Ramp } from './ramp.js';
import { accepts, sampling, type Failed, type Sample, type Sampler } from './samples.js';
import { Turns } from './turns.js';

export interface BreakerTerms extends Omit<CircuitTerms, 'delayBefore'> {
  readonly when: ((error: unknown) => boolean) | undefined;
  delay(error: unknown, probe: number): number;
}

/** A task's latest attempt, by its number in the circuit. */
interface Watched {
  readonly number: number;
  /** The tasks that wait fail if this attempt does. */
  readonly isLastProbe: boolean;
  /** An attempt that has ended `'unknown'` can still fail, when the refresh that it has brought does. */
  outcome?: 'counted' | 'other' | 'unknown';
  isRequest?: boolean;
}

/** Puts a `Circuit` to work on a queue: it feeds the circuit samples, and holds the queue while the circuit is open. */
export class QueueCircuit implements QueueBreaker, Sampler {
  lastFailure: unknown;
  readonly #circuit: Circuit;
  readonly #time: SteadyTime;
  readonly #attempts = new WeakMap<Task, Watched>();
  readonly #bypass = new Bypass();
  readonly #failFast: FailFast;
  readonly #turns: Turns;
  readonly #ramp: Ramp;
  /** The excuse of the failures since the latest success. It holds once they have opened the breaker. */
  #streak = { by: 'breaker' as const, holds: false };
  /** The latest task to fail in this outage and be retried. That task may be the outage's whole cause. */
  #suspect: { readonly task: Task; readonly error: unknown } | undefined;
  /** The tasks that were waiting have been failed. */
  #hasGivenUp = false;

  constructor(
    private readonly queue: TaskQueue,
    private readonly terms: BreakerTerms,
  ) {
    this.#circuit = new Circuit({ ...terms, delayBefore: (probe) => terms.delay(this.lastFailure, probe) });
    this.#time = new SteadyTime(queue.clock, () => this.#review());
    this.#failFast = new FailFast(queue, this);
    this.#turns = new Turns(queue, () => this.isProbeDue);
    this.#ramp = new Ramp(queue);
    queue.use(sampling(this));
    queue.use(this.#hooks());
  }

  get isOpen(): boolean {
    return this.#circuit.isOpen;
  }

  get state(): 'closed' | 'open' | 'probing' {
    return this.#circuit.stateAt(this.now());
  }

  get keepsTasks(): boolean {
    return this.isOpen && !this.#isFailingFast;
  }

  get patience(): number {
    return this.terms.patience;
  }

  get isProbeDue(): boolean {
    return this.#untilProbe === 0;
  }

  get obstacle(): string {
    const wait = Math.ceil(this.#untilProbe);
    const probe =
      wait === 0 ? 'with the next task' : `${this.#bypass.probes.size > 0 ? 'again ' : ''}in ${wait} ms`;
    const patience = this.#patienceLeft;
    const end = patience > 0 && patience < Infinity ? ` and gives up in ${Math.ceil(patience)} ms` : '';
    return `the breaker of ${JSON.stringify(this.queue.label)}, which is open, probes ${probe}${end}`;
  }

  /** An open breaker is worth remembering for a while after its probe is due: a new one would let a whole wave through. */
  emptiesIn(): number {
    return this.isOpen ? this.#until(this.#circuit.probeAt + STALE_AFTER) : 0;
  }

  hasRefused(task: Task, error: unknown): boolean {
    return this.#failFast.hasRefused(task, error);
  }

  now(): number {
    return this.#time.now();
  }

  begin(task: Task): void {
    const isProbe = this.isProbeDue;
    const isLastProbe = isProbe && this.#patienceLeft === 0 && task !== this.#suspect?.task;
    this.#attempts.set(task, { number: this.#circuit.begin(this.now()), isLastProbe });
    this.#ramp.begin(task);
    if (!isProbe) return;
    this.#bypass.probes.add(task);
    this.#review();
    afterChange(() => takeFromHold(task));
  }

  hear(task: Task, sample: Sample): void {
    const attempt = this.#attempts.get(task);
    if (!attempt || attempt.outcome === 'counted' || attempt.outcome === 'other') return;
    const isLate = attempt.outcome === 'unknown';
    const wasProbe = this.#bypass.probes.delete(task);
    const wasOpen = this.isOpen;
    const isOwnError = sample.is === 'failure' && this.#failFast.hasMade(sample.error);
    attempt.outcome = sample.is === 'unknown' ? 'unknown' : 'other';
    // A probe whose own work this breaker has refused could never succeed, and nor could the next.
    if (sample.is === 'success' || (isOwnError && wasProbe)) {
      this.#circuit.succeed(attempt.number, this.now());
      this.#ramp.end(task, 'success');
      if (!this.isOpen) this.#streak = { by: 'breaker', holds: false };
    } else if (sample.is === 'failure' && !isOwnError && this.#meansDown(task, sample)) {
      attempt.outcome = 'counted';
      attempt.isRequest = !!sample.request;
      this.lastFailure = sample.error;
      if (attempt.isLastProbe) this.#circuit.giveUp();
      // Refreshes take turns, so each that fails is a wave of its own.
      const number = isLate && !wasOpen ? this.#circuit.begin(this.now()) : attempt.number;
      this.#circuit.fail(number, this.now(), sample.request?.isTooLong);
      this.#ramp.end(task, 'failure');
    } else {
      this.#circuit.drop(attempt.number, this.now());
      this.#ramp.end(task, 'unknown');
    }
    if (this.isOpen && !wasOpen) this.#open();
    if (wasOpen && !this.isOpen) this.#close();
    this.#review();
  }

  #meansDown(task: Task, { error, onlyWithin }: Failed): boolean {
    const isAnotherUsers = !!onlyWithin && !this.queue.isWithin(onlyWithin);
    return !isAnotherUsers && accepts('breaker', this.terms.when, task, error);
  }

  #hooks(): Hooks {
    const whileOpen = (effect: (task: Task) => unknown) => (task: Task) => this.isOpen && effect(task);
    const beginsToWait = (task: Task): void => {
      if (!task.attempt) this.#circuit.distrustOldNews(this.now());
      this.#review();
      afterChange(() => this.#settle(task));
    };
    return {
      refuse: whileOpen((task) => {
        if (this.#bypass.isFor(task)) return undefined;
        this.#circuit.distrustOldNews(this.now());
        return this.#isFailingFast && this.#failFast.refusal(task);
      }),
      accepted: (task) => {
        const passes = this.isOpen
          ? this.#bypass.isFor(task)
          : task.kind === 'action' && this.#bypass.hasActions;
        if (passes) this.#bypass.add(task);
        this.#ramp.makeRoom();
        this.#review(1);
        if (this.isOpen) afterChange(() => this.#settle(task));
      },
      moved: whileOpen(beginsToWait),
      released: whileOpen(beginsToWait),
      started: (task) => this.#failFast.forget(task),
      answered: (task) => this.#failFast.forget(task),
      ended: whileOpen(() => this.#review()),
      factsOn: (task) => this.#factsOn(task),
      retrying: (task, error) => this.isOpen && this.#standBack(task, error),
      changed: (where, event) => {
        this.#turns.review();
        if (event !== 'recovered' || !this.isOpen) return;
        afterChange(() => [...(holdOn(where)?.tasks.keys() ?? [])].forEach((task) => this.#settle(task)));
      },
    };
  }

  #until(time: number): number {
    return time === Infinity ? time : Math.max(0, time - this.now());
  }

  /** `Infinity` while the breaker is closed, and so is `#patienceLeft`. */
  get #untilProbe(): number {
    return this.#until(this.#circuit.probeAt);
  }

  get #patienceLeft(): number {
    return this.#until(this.#circuit.patienceEnd);
  }

  get #isFailingFast(): boolean {
    return this.#until(this.#circuit.waitingEnd) === 0;
  }

  #factsOn(task: Task): Facts | undefined {
    if (this.#attempts.get(task)?.outcome !== 'counted') return undefined;
    return {
      excuse: this.terms.patience > 0 ? this.#streak : undefined,
      isHopeless: this.#patienceLeft === 0,
    };
  }

  #standBack(task: Task, error: unknown): void {
    if (this.#attempts.get(task)?.outcome !== 'counted') return;
    this.#suspect = { task, error };
    // No hold stops a task that runs in another's slot, and the tasks in the line may be waiting for it.
    if (task.lane) readyAfter(task, timePasses(this.#untilProbe, this.queue.clock));
    else this.#turns.standBack(task);
  }

  #open(): void {
    beginCondition(this.queue, 'breakerOpened', { error: this.lastFailure });
    this.#ramp.stop();
    this.#streak.holds = true;
    this.#hasGivenUp = this.#isFailingFast;
    this.#settleAll();
  }

  #close(): void {
    endCondition(this.queue, 'breakerOpened', 'breakerClosed');
    this.lastFailure = this.#suspect = undefined;
    this.#ramp.start();
    this.#bypass.probes.clear();
    this.#time.stopAlarm();
    this.#turns.releaseAll();
    keepHold(this.queue, false);
  }

  /** Brings the hold and the timer up to date. `coming` is 1 if a task is about to be counted. */
  #review(coming = 0): void {
    if (!this.isOpen) return;
    const { queue } = this;
    const untilProbe = this.#untilProbe;
    const patienceLeft = this.#patienceLeft;
    // Before the hold lets the last probe start.
    if (patienceLeft === 0 && this.#mustFailSuspect) return afterChange(() => this.#failSuspect());
    const waitingLeft = this.#until(this.#circuit.waitingEnd);
    const waiting = queue.waiting + coming;
    // With no task to stop there is neither a hold nor a timer, so the process can exit and the queue can be collected.
    keepHold(queue, untilProbe > 0 && waiting + queue.running > 0);
    const wait = Math.min(...[untilProbe, patienceLeft, waitingLeft].filter((left) => left > 0));
    if (waiting > 0 && wait < Infinity) this.#time.ringIn(Math.ceil(wait));
    else this.#time.stopAlarm();
    if (waiting === 0) this.#time.watch({ emptiesIn: () => untilProbe });
    this.#turns.review();
    const givesUp = waitingLeft === 0 && !this.#hasGivenUp;
    this.#hasGivenUp = waitingLeft === 0;
    if (givesUp) this.#settleAll();
  }

  /** A request is sent once more instead, since its caller is owed a response, and the last one has been dropped. */
  get #mustFailSuspect(): boolean {
    const task = this.#suspect?.task;
    return !!task && waits(task) && !this.#attempts.get(task)?.isRequest;
  }

  #failSuspect(): void {
    if (this.#mustFailSuspect) this.#suspect?.task.fail(this.#suspect.error);
    this.#review();
  }

  #settleAll(): void {
    afterChange(() => this.queue.tasks().forEach((task) => this.#settle(task)));
  }

  /** Sees to a task that may be waiting: the task passes the open breaker, waits for it, or fails. */
  #settle(task: Task): void {
    if (!this.isOpen || !task.isLive || !task.node.isWithin(this.queue)) return;
    if (this.#bypass.isFor(task)) return this.#bypass.add(task);
    if (this.#isFailingFast) this.#failFast.settle(task);
    takeFromHold(task);
  }
}
