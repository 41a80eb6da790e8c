import { createNoopMeter, type Attributes, type Meter } from '@opentelemetry/api';
import type { Stop } from '../engine/clock.js';
import type { QueueCore } from '../queues/queue-core.js';
import type { Attempt } from '../tasks/attempt.js';
import type { Outcome } from '../tasks/caller.js';
import type { Hooks } from '../tasks/hooks.js';

import type { Task } from '../tasks/task.js';
import { OUTCOME, QUEUE, withoutUrls } from './attributes.js';
import type { Reading } from './gauges.js';
import { instrumentsOf, type Instruments } from './instruments.js';
import { LimitedQueues } from './limited-queues.js';
import { readingsOf } from './readings.js';
import { noteValue, resultOf, resultOfAttempt } from './result.js';
import { safely } from './safely.js';

/** The metrics of one instrumented queue, with the queues below it. */
export class QueueMetrics implements Hooks {
  readonly value = noteValue;
  readonly #attributes: Attributes;
  readonly #limited: LimitedQueues;
  /** When each waiting task became ready, or began to wait for its retry. */
  readonly #waitsSince = new WeakMap<Task, number>();
  readonly #stopHooks: Stop;
  #meter: Meter | undefined;
  /** Undefined while there is no SDK. */
  #instruments: Instruments | undefined;
  #stopGauges: Stop | undefined;

  constructor(
    private readonly queue: QueueCore,
    private readonly meterNow: () => Meter,
  ) {
    this.#attributes = { [QUEUE]: withoutUrls(queue.label) };
    this.#limited = new LimitedQueues(queue);
    this.#stopHooks = queue.use(this);
    this.#followMeter();
    for (const task of queue.tasks()) this.moved(task);
  }

  stop(): void {
    this.#stopHooks();
    this.#stopGauges?.();
  }

  readings(): Iterable<Reading> {
    return readingsOf(this.queue, this.#attributes, this.#limited);
  }

  accepted(task: Task): void {
    this.#followMeter();
    if (this.#instruments) this.#limited.note(task.node as QueueCore);
  }

  ready(task: Task): void {
    if (!task.attempt) this.#beginWait(task);
  }

  retrying(task: Task): void {
    this.#beginWait(task);
  }

  moved(task: Task): void {
    if (!task.node.isWithin(this.queue)) return;
    this.accepted(task);
    if (task.state === 'ready' && !this.#waitsSince.has(task)) this.#beginWait(task);
  }

  started(task: Task): void {
    if (task.attempt?.number === 1) this.#recordWait(task, () => ({ [OUTCOME]: 'started' }));
    this.#waitsSince.delete(task);
  }

  stopped(task: Task, outcome: Outcome, detail: unknown): void {
    const instruments = this.#instruments;
    if (!instruments) return;
    safely(() => {
      const result = resultOfAttempt(task, outcome, detail);
      const seconds = (task.attempt as Attempt).duration / 1000;
      instruments.attempts.add(1, { ...this.#attributes, ...result });
      // With no status and no type of error, each of which would multiply the buckets.
      instruments.run.record(seconds, { ...this.#attributes, [OUTCOME]: result[OUTCOME] });
    });
  }

  /** A task that ends while it waits shows in no attempt. So it shows in its wait, as when an open breaker fails it. */
  answered(task: Task, outcome: Outcome, detail: unknown): void {
    if (task.attempt && !this.#waitsSince.has(task)) return;
    // A task that is refused has never been accepted.
    this.accepted(task);
    this.#recordWait(task, () => resultOf(outcome, detail));
  }

  #beginWait(task: Task): void {
    if (this.#instruments) this.#waitsSince.set(task, task.node.clock.now());
  }

  #recordWait(task: Task, result: () => Attributes): void {
    const instruments = this.#instruments;
    if (!instruments) return;
    const now = task.node.clock.now();
    const seconds = Math.max(0, now - (this.#waitsSince.get(task) ?? now)) / 1000;
    safely(() => instruments.wait.record(seconds, { ...this.#attributes, ...result() }));
  }

  #followMeter(): void {
    safely(() => this.#reportTo(this.meterNow()));
  }

  #reportTo(meter: Meter): void {
    if (meter === this.#meter) return;
    this.#stopGauges?.();
    this.#meter = meter;
    this.#instruments = undefined;
    if (meter === createNoopMeter()) return;
    this.#instruments = instrumentsOf(meter);
    this.#stopGauges = this.#instruments.gauges.add(this);
  }
}
