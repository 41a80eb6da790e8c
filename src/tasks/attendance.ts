import type { Stop } from '../engine/clock.js';
import { onAbort } from '../platform/abort.js';
import type { Caller, Cancellation, Ticket, Wait } from './caller.js';
import type { Membership, Plan } from './plan.js';
import type { Task } from './task.js';

/** Stands between a caller and its work, for the options that belong to the caller: `signal` and `group`. */
export class Attendance implements Caller, Ticket {
  readonly kind: Caller['kind'];
  readonly #ticket: Ticket;
  #isAnswered = false;
  #stopListening: Stop | undefined;
  #membership: Membership | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly caller: Caller,
    create: (caller: Caller) => Ticket,
  ) {
    this.kind = caller.kind;
    this.#ticket = create(this);
  }

  get task(): Task {
    return this.#ticket.task;
  }

  submit(waits?: Wait[]): void {
    if (this.#isAnswered) return;
    const { signal, group } = this.plan;
    const membership = group?.join((reason) => this.cancel(reason));
    // Whoever watches the group's progress may have cancelled it.
    if (this.#isAnswered as boolean) return membership?.leave();
    this.#membership = membership;
    if (signal?.aborted) return this.cancel(signal.reason);
    if (signal) this.#stopListening = onAbort(signal, () => this.cancel(signal.reason));
    this.#ticket.submit(waits);
  }

  cancel(reason?: unknown, quiet?: boolean): void {
    this.#ticket.cancel(reason, quiet);
  }

  started(): void {
    this.caller.started?.();
  }

  emit(value: unknown): void {
    this.caller.emit?.(value);
  }

  succeeded(last: unknown): void {
    this.#answer().succeeded(last);
  }

  failed(error: unknown): void {
    // The caller first, or a `failFast` group would have it hear of a cancelled sibling before the cause.
    this.#answer().failed(error);
    this.#membership?.fail(error);
  }

  cancelled(cancellation: Cancellation): void {
    this.#answer().cancelled(cancellation);
  }

  ended(): void {
    // The caller first: work that it goes on to submit keeps the group from being empty in between.
    this.caller.ended?.();
    this.#membership?.leave();
  }

  #answer(): Caller {
    this.#isAnswered = true;
    this.#stopListening?.();
    return this.caller;
  }
}
