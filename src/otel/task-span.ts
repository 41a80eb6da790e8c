import {
  context,
  isSpanContextValid,
  ROOT_CONTEXT,
  SpanStatusCode,
  trace,
  type Attributes,
  type Context,
  type Span,
  type Tracer,
} from '@opentelemetry/api';
import type { Stop } from '../engine/clock.js';
import { withStoresOf } from '../platform/async-context.js';
import type { Outcome } from '../tasks/caller.js';
import { afterChange } from '../tasks/change.js';
import type { Hooks } from '../tasks/hooks.js';
import { inScope } from '../tasks/scope.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { ERROR_TYPE, OUTCOME, QUEUE, withoutUrls } from './attributes.js';
import { noteValue, resultOf, resultOfAttempt } from './result.js';
import { safely } from './safely.js';

const ATTEMPT = 'rx_dispatch.attempt.number';
const WAIT = 'rx_dispatch.task.wait.duration';

const hasSpan = (task: Task): boolean => task.inCallerScope !== inScope;

/** Gives each task of `queue`, and of the queues below it, a span, until the function that this returns is called. */
export function traceTasks(queue: TaskQueue, tracerOf: () => Tracer): Stop {
  const label = withoutUrls(queue.label);

  function begin(task: Task): TaskSpan | undefined {
    // An action often schedules the next, which would make one trace without end. A nearer queue may have given the task its span.
    if (task.kind === 'action' || hasSpan(task) || !task.node.isWithin(queue)) return undefined;
    const parent = task.plan.detached ? ROOT_CONTEXT : withStoresOf(task.context, () => context.active());
    const submitter = task.plan.detached && trace.getSpanContext(context.active());
    // At once, and not after the change: the task may start in the call that submits it.
    const span = tracerOf().startSpan(
      `task ${label}`,
      { attributes: { [QUEUE]: label }, links: submitter ? [{ context: submitter }] : [] },
      parent,
    );
    const hasNoSdk = !span.isRecording() && !isSpanContextValid(span.spanContext());
    return hasNoSdk ? undefined : new TaskSpan(task, span, parent, queue);
  }

  const meet = (task: Task): void => safely(() => task.isLive && begin(task));
  queue.tasks().forEach(meet);
  return queue.use({
    accepted: meet,
    moved: meet,
    // A task that is refused has never been accepted.
    answered: (task, outcome, detail) =>
      safely(() => task.attempt ?? begin(task)?.answered(task, outcome, detail)),
  });
}

/** One task's span, from the submission until the caller has its answer. The hooks are the task's own, and outlast `instrument`. */
class TaskSpan implements Hooks {
  readonly value = noteValue;
  #waitsSince: number;
  /** How the latest attempt has fared, unless the task has gone on to wait for a retry. */
  #result: Attributes | undefined;
  #isDueToEnd = false;

  constructor(
    task: Task,
    private readonly span: Span,
    private parent: Context,
    instrumented: TaskQueue,
  ) {
    const { label, node } = task;
    this.#waitsSince = node.clock.now();
    task.use(this);
    task.inCallerScope = (...call) => this.#aroundCaller(() => inScope(...call));
    if (label !== undefined) span.setAttribute('rx_dispatch.task.label', withoutUrls(label));
    if (node !== instrumented) span.setAttribute('rx_dispatch.task.queue', withoutUrls(node.label));
  }

  ready({ attempt, node }: Task): void {
    if (!attempt) this.#waitsSince = node.clock.now();
  }

  started({ attempt, node }: Task): void {
    const number = attempt?.number;
    const wait = Math.max(0, node.clock.now() - this.#waitsSince) / 1000;
    safely(() => {
      this.span.addEvent('rx_dispatch.attempt.started', { [ATTEMPT]: number, [WAIT]: wait });
      if (number === 1) this.span.setAttribute(WAIT, wait);
    });
  }

  around(_: Task, work: () => void): void {
    safely(() => {
      // The task's context is a newer submitter's if `latestMap` has given the task a newer value.
      const active = context.active();
      if (trace.getSpan(active) !== this.span) this.parent = active;
      context.with(trace.setSpan(active, this.span), work);
    });
  }

  stopped(task: Task, outcome: Outcome, detail: unknown): void {
    safely(() => (this.#result = resultOfAttempt(task, outcome, detail)));
  }

  retrying({ attempt, node }: Task): void {
    const attributes = { [ATTEMPT]: attempt?.number, ...this.#result };
    this.#result = undefined;
    this.#waitsSince = node.clock.now();
    safely(() => this.span.addEvent('rx_dispatch.attempt.retrying', attributes));
  }

  answered({ attempt }: Task, outcome: Outcome, detail: unknown): void {
    const { span } = this;
    this.#isDueToEnd = true;
    safely(() => {
      // An Observable that ends with no value has succeeded as an attempt, and fails a task that needs one.
      const hasFailedSince = outcome === 'failed' && this.#result?.[OUTCOME] !== 'failed';
      const result = (!hasFailedSince && this.#result) || resultOf(outcome, detail);
      span.setAttributes({ ...result, 'rx_dispatch.task.attempts': attempt?.number ?? 0 });
      if (result[ERROR_TYPE]) span.setStatus({ code: SpanStatusCode.ERROR });
    });
    // Ending a span may run an exporter, which is users' code.
    afterChange(() => this.#end());
  }

  /** What the caller goes on to do is no part of the task: a pipe's next task would be a child of the task before. */
  #aroundCaller(tell: () => void): void {
    let isTold = false;
    this.#end();
    safely(() =>
      context.with(this.parent, () => {
        isTold = true;
        tell();
      }),
    );
    if (!isTold) tell();
  }

  #end(): void {
    if (!this.#isDueToEnd) return;
    this.#isDueToEnd = false;
    safely(() => this.span.end());
  }
}
