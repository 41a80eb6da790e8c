import { noop } from 'rxjs';
import { refusalOf } from './admission.js';
import { NO_VALUE, type Caller, type Cancellation, type Ticket, type Wait } from './caller.js';
import type { Task } from './task.js';

/** What a queue knows of one key. It exists while either of its parts does. */
export interface KeyedWork {
  /** The task that a newcomer joins or replaces. */
  current?: SharedTask | undefined;
  /** The task that has started and not ended. It may have been cancelled long ago. */
  active?: SharedTask | undefined;
  /** Tells `current` that `active` has ended. */
  onFree?: (() => void) | undefined;
}

/** One caller's share in the task of a key. */
export class KeyTicket implements Ticket {
  #shared: SharedTask | undefined;

  /** `create` makes the task that this caller asks for, for a caller that may not be this one. */
  constructor(
    private readonly create: (caller: Caller) => Task,
    readonly caller: Caller,
  ) {}

  get task(): Task | undefined {
    return this.#shared?.task;
  }

  submit(waits: Wait[] = []): void {
    if (this.#shared) return;
    const own = this.#own();
    const { node, plan } = own.task;
    // Before anything is replaced: a newcomer that is refused must not take the old task with it.
    const refusal = refusalOf(own.task);
    if (refusal) return own.task.fail(refusal);

    const keys = (node.keys ??= new Map<unknown, KeyedWork>());
    const entry: KeyedWork = keys.get(plan.key) ?? {};
    keys.set(plan.key, entry);
    const old = entry.current?.task.isLive ? entry.current : undefined;
    if (old && !plan.replaces) return (this.#shared = old).add(this);

    entry.current = own;
    own.entry = entry;
    old?.task.cancel(undefined, true);
    const afterActive: Wait = (ready) => {
      if (entry.active) entry.onFree = ready;
      else ready();
      return noop;
    };
    own.task.submit(entry.active || waits.length > 0 ? [...waits, afterActive] : undefined);
  }

  cancel(reason?: unknown, quiet?: boolean): void {
    (this.#shared ?? this.#own()).remove(this, reason, quiet);
  }

  #own(): SharedTask {
    return (this.#shared = new SharedTask(this.create, this));
  }
}

/** Hands one task's outcome to all its callers. */
class SharedTask implements Caller {
  readonly kind: Caller['kind'];
  readonly task: Task;
  entry: KeyedWork | undefined;
  readonly #tickets = new Set<KeyTicket>();
  #latest: unknown = NO_VALUE;

  constructor(create: (caller: Caller) => Task, first: KeyTicket) {
    this.kind = first.caller.kind;
    this.task = create(this);
    this.#tickets.add(first);
  }

  add(ticket: KeyTicket): void {
    this.#tickets.add(ticket);
    if (this.task.attempt) ticket.caller.started?.();
    if (this.#latest !== NO_VALUE && this.#tickets.has(ticket)) ticket.caller.emit?.(this.#latest);
  }

  /** The last caller to go takes the work with it, and so stays to hear of its end. */
  remove(ticket: KeyTicket, reason?: unknown, quiet = false): void {
    if (!this.task.isLive || !this.#tickets.has(ticket)) return;
    if (this.#tickets.size === 1) return this.task.cancel(reason, quiet);
    this.#tickets.delete(ticket);
    ticket.caller.cancelled(this.task.cancellation(reason, quiet));
    ticket.caller.ended?.();
  }

  started(): void {
    (this.entry as KeyedWork).active = this;
    this.#tell((caller) => caller.started?.());
  }

  emit(value: unknown): void {
    this.#latest = value;
    this.#tell((caller) => this.task.isLive && caller.emit?.(value));
  }

  succeeded(last: unknown): void {
    this.#tell((caller) => caller.succeeded(last));
  }

  failed(error: unknown): void {
    this.#tell((caller) => caller.failed(error));
  }

  cancelled(cancellation: Cancellation): void {
    this.#tell((caller) => caller.cancelled(cancellation));
  }

  ended(): void {
    const { entry, task } = this;
    if (entry) {
      if (entry.current === this) entry.current = undefined;
      if (entry.active === this) {
        const { onFree } = entry;
        entry.active = entry.onFree = undefined;
        onFree?.();
      }
      const { keys } = task.node;
      if (!entry.current && !entry.active && keys?.get(task.plan.key) === entry) keys.delete(task.plan.key);
    }
    this.#tell((caller) => caller.ended?.());
  }

  /** Callers may come and go from inside. One that comes has been told already. */
  #tell(tell: (caller: Caller) => unknown): void {
    for (const ticket of [...this.#tickets]) if (this.#tickets.has(ticket)) tell(ticket.caller);
  }
}
