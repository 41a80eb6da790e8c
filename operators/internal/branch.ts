import { defer, Subscription } from 'rxjs';
import type { Linked } from '../../src/engine/list.js';
import { captureContext } from '../../src/platform/async-context.js';
import { guarded } from '../../src/platform/report.js';
import type { Caller, Cancellation, Ticket } from '../../src/tasks/caller.js';
import { createTicket } from '../../src/tasks/ticket.js';
import type { Fan } from './fan.js';
import type { AnyMapOptions, Route } from './router.js';
import { subscribeWithin } from './subscribe-within.js';

const SETTLED_AT_SUBMISSION = [
  'priority',
  'barrier',
  'delay',
  'signal',
  'group',
  'key',
  'reentrant',
] as const;

/** One value's task, and then its `catchError`, in a mapping operator. */
export class Branch<T> implements Caller, Linked<Branch<T>> {
  prev: Branch<T> | undefined = undefined;
  next: Branch<T> | undefined = undefined;
  /** Whether it can still produce anything. */
  isOpen = true;
  /** In an ordered fan, what it has produced ahead of its turn. */
  held: unknown[] | undefined = undefined;
  private ticket: Ticket | undefined = undefined;
  private fallback: Subscription | undefined = undefined;

  constructor(
    private readonly fan: Fan<T>,
    public value: T,
    private index: number,
    private options: AnyMapOptions<T> | undefined,
  ) {}

  get kind(): 'stream' {
    return 'stream';
  }

  submit({ core, plan }: Route<unknown>): void {
    const { project } = this.fan;
    this.ticket = createTicket(
      core,
      (context) => project(this.value, this.index, context as never),
      plan,
      this,
    );
    this.fan.onTask?.(this.ticket.task);
    this.ticket.submit();
  }

  /** Gives a task that has not started another value, if the new route lets it keep its place. Says whether it did. */
  swap(value: T, index: number, { core, plan, options }: Route<AnyMapOptions<T>>): boolean {
    const task = this.ticket?.task;
    if (task?.node !== core || plan.key !== undefined) return false;
    if (SETTLED_AT_SUBMISSION.some((option) => plan[option] !== task.plan[option])) return false;
    task.plan = plan;
    task.context = captureContext(plan.detached);
    this.value = value;
    this.index = index;
    this.options = options;
    return true;
  }

  /** Stops it, and the fan hears no more. */
  close(): void {
    this.isOpen = false;
    this.ticket?.cancel();
    if (this.fallback) guarded(() => this.fallback?.unsubscribe());
  }

  started(): void {
    this.fan.onLeaveLine?.(this, true);
  }

  emit(value: unknown): void {
    if (this.isOpen) this.fan.emit(this, value);
  }

  succeeded(): void {
    if (this.isOpen) this.fan.finish(this);
  }

  failed(error: unknown): void {
    if (!this.isOpen) return;
    this.fan.onLeaveLine?.(this, false);
    const catchError = this.options?.catchError;
    if (!catchError) return this.fan.fail(this, error);
    subscribeWithin(
      (this.fallback = new Subscription()),
      defer(() => catchError(error, this.value)),
      {
        next: (value) => this.emit(value),
        error: (thrown) => this.fan.fail(this, thrown),
        complete: () => this.succeeded(),
      },
    );
  }

  cancelled(cancellation: Cancellation): void {
    if (!this.isOpen) return;
    this.fan.onLeaveLine?.(this, false);
    if (cancellation.quiet) this.fan.finish(this);
    else this.fan.fail(this, cancellation.reason);
  }

  ended(): void {
    this.fan.onEnd?.(this);
  }
}
