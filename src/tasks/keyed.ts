import { noContext } from '../platform/async-context.js';
import { refusalOf } from './admission.js';
import { NO_VALUE, type Caller, type Cancellation, type Ticket, type Wait } from './caller.js';
import type { Task } from './task.js';
import { waitForAll } from './waits.js';

/** What a queue knows of one key. It exists while either of its parts does. */
export interface KeyedWork {
  /** The task that a newcomer joins or replaces. */
  current?: SharedTask | undefined;
  /** The task that has started and not ended. It may have been cancelled long ago. */
  active?: SharedTask | undefined;
  /** Tells `current` that `active` has ended. */
  onFree?: (() => void) | undefined;
}

/** One caller's share in the task of a key. It begins with a task of its own, which it gives up if it joins another. */
export class KeyTicket implements Ticket {
  readonly #own: SharedTask;
  #shared: SharedTask;
  #context = noContext;

  /** `create` makes the task that this caller asks for, for a caller that may not be this one. */
  constructor(
    create: (caller: Caller) => Task,
    readonly caller: Caller,
  ) {
    this.#shared = this.#own = new SharedTask(create, this);
  }

  get task(): Task {
    return this.#shared.task;
  }

  submit(waits?: Wait[]): void {
    const { task } = this;
    if (!task.isLive) return;
    // Before anything is replaced: a newcomer that is refused must not take the old task with it.
    const refusal = refusalOf(task);
    if (refusal) return task.fail(refusal);
    if (waits && this.#joinable()) {
      // It may share an outcome only once its own dependencies have succeeded.
      task.submit([waitForAll(waits, (ready) => this.#join() || (this.#claim(), ready()))]);
    } else if (!this.#join()) {
      this.#claim();
      task.submit(waits);
    }
  }

  cancel(reason?: unknown, quiet?: boolean): void {
    this.#shared.remove(this, reason, quiet);
  }

  /** Calls its caller in the async context of that caller, not of whoever submitted the work. */
  tell(tell: (caller: Caller) => unknown): void {
    if (this.#shared === this.#own) tell(this.caller);
    else this.#context.runInAsyncScope(tell, undefined, this.caller);
  }

  #joinable(): SharedTask | undefined {
    const { node, plan } = this.task;
    const current = node.keys?.get(plan.key)?.current;
    return current?.task.isLive && !plan.replaces ? current : undefined;
  }

  #join(): boolean {
    const other = this.#joinable();
    if (!other) return false;
    const own = this.#own;
    this.#context = own.task.context;
    (this.#shared = other).add(this);
    other.task.adopt(own.task.plan);
    own.disband();
    return true;
  }

  #claim(): void {
    const own = this.#own;
    const { node, plan } = own.task;
    const keys = (node.keys ??= new Map<unknown, KeyedWork>());
    const entry = (own.entry = keys.get(plan.key) ?? {});
    const old = entry.current;
    keys.set(plan.key, entry);
    entry.current = own;
    if (entry.active) entry.onFree = own.task.follow();
    old?.task.cancel(undefined, true);
  }
}

/** Hands one task's outcome to all its callers. */
class SharedTask implements Caller {
  readonly kind: Caller['kind'];
  readonly task: Task;
  entry: KeyedWork | undefined;
  readonly #tickets = new Set<KeyTicket>();
  #latest: unknown = NO_VALUE;
  #isAnswered = false;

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

  /** Its one caller has joined another task. */
  disband(): void {
    this.#tickets.clear();
    if (this.task.state !== 'new') this.task.cancel();
  }

  started(): void {
    (this.entry as KeyedWork).active = this;
    this.#tell((caller) => caller.started?.());
  }

  emit(value: unknown): void {
    this.#latest = value;
    this.#tell((caller) => !this.#isAnswered && caller.emit?.(value));
  }

  succeeded(last: unknown): void {
    this.#tell((caller) => caller.succeeded(last));
  }

  failed(error: unknown): void {
    this.#isAnswered = true;
    this.#tell((caller) => caller.failed(error));
  }

  cancelled(cancellation: Cancellation): void {
    this.#isAnswered = true;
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
    for (const ticket of [...this.#tickets]) if (this.#tickets.has(ticket)) ticket.tell(tell);
  }
}
