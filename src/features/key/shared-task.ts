import { NO_VALUE, type Caller, type Cancellation } from '../../tasks/caller.js';
import { callOut } from '../../tasks/change.js';
import { tellJoined } from '../../tasks/hooks.js';
import { startAfter } from '../../tasks/succession.js';
import type { Task } from '../../tasks/task.js';
import { SharedPriority, type Urgency } from './shared-priority.js';

export interface KeyState {
  /** The task that a newcomer joins or replaces. */
  current: SharedTask | undefined;
  /** The key's tasks that have not ended. The others wait for a task that has started, even after its cancellation. */
  readonly tasks: Set<SharedTask>;
  readonly forget: () => void;
}

/** One of the callers of a task. */
export interface Share extends Urgency {
  readonly caller: Caller;
  tell(tell: (caller: Caller) => unknown): void;
}

/** Hands one task's outcome to all its callers. */
export class SharedTask implements Caller {
  readonly kind: Caller['kind'];
  readonly task: Task;
  /** The key's earlier task, which a barrier has closed to newcomers, until that task has ended. */
  before: SharedTask | undefined;
  readonly #shares = new Set<Share>();
  #latest: unknown = NO_VALUE;
  #isAnswered = false;
  #state: KeyState | undefined;
  /** Made when a second caller comes. */
  #priority: SharedPriority | undefined;

  constructor(create: (caller: Caller) => Task, first: Share) {
    this.kind = first.caller.kind;
    this.task = create(this);
    this.#shares.add(first);
  }

  get passesClose(): boolean {
    return [...this.#shares].some(({ caller }) => caller.passesClose);
  }

  /** The first of the callers. */
  get caller(): Caller | undefined {
    return this.#shares.values().next().value?.caller;
  }

  get hasOneCaller(): boolean {
    return this.#shares.size === 1;
  }

  /** Counts this task among the tasks of its key. */
  enter(state: KeyState): void {
    for (const other of state.tasks) if (other.task.attempt) startAfter(this.task, other.task);
    this.#state = state;
    state.tasks.add(this);
  }

  /**
   * Has this task wait for `old`, which a barrier has closed, and `enter` only then. A start is told to every task that has
   * entered, and reads and writes may take turns ten thousand times.
   */
  follow(state: KeyState, old: SharedTask): void {
    this.#state = state;
    this.before = old;
    startAfter(this.task, old.task);
    const stop = old.task.once('ended', () => {
      this.before = undefined;
      this.enter(state);
    });
    this.task.once('answered', stop);
  }

  /** Makes it the task that newcomers find, in place of `old`. */
  claim(state: KeyState, old: SharedTask | undefined): void {
    state.current = this;
    if (!old) return;
    // If this task is refused the old one stays, and has the key back before anyone hears of that.
    const stop = this.task.once('answered', () => {
      if (state.current === this && old.task.isLive) state.current = old;
    });
    old.task.once('answered', stop);
  }

  add(share: Share): void {
    const { caller } = share;
    this.#priority ??= new SharedPriority(this.task, this.#shares);
    this.#shares.add(share);
    this.#priority.replace(undefined, share);
    caller.joined?.();
    tellJoined(this.task);
    if (this.task.attempt) caller.started?.();
    if (this.#latest !== NO_VALUE && this.#shares.has(share)) callOut(() => caller.emit?.(this.#latest));
  }

  /** Answers a caller that leaves, unless no other is left. The last caller ends the work, and stays to hear of that end. */
  leave(share: Share, answer: (caller: Caller) => void): boolean {
    if (!this.task.isLive || !this.#shares.has(share)) return true;
    if (this.hasOneCaller) return false;
    this.#shares.delete(share);
    this.#priority?.replace(share, undefined);
    answer(share.caller);
    share.caller.ended?.();
    return true;
  }

  reprioritize(share: Share, priority: number | undefined, lift: number | undefined): void {
    if (!this.#shares.has(share)) return;
    const before = { priority: share.priority, lift: share.lift };
    share.priority = priority;
    share.lift = lift;
    if (this.#priority) this.#priority.replace(before, share);
    else this.task.setPriority(priority, lift);
  }

  /** This task's only caller has joined another task. */
  discard(): void {
    this.#shares.clear();
    if (this.task.state !== 'new') this.task.cancel();
  }

  started(): void {
    for (const other of this.#state?.tasks ?? []) if (other !== this) startAfter(other.task, this.task);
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
    const state = this.#state;
    if (state?.current === this) state.current = undefined;
    if (state?.tasks.delete(this) && state.tasks.size === 0) state.forget();
    this.#tell((caller) => caller.ended?.());
  }

  /** Callers may come and go from inside. One that comes has been told already. */
  #tell(tell: (caller: Caller) => unknown): void {
    for (const share of [...this.#shares]) if (this.#shares.has(share)) share.tell(tell);
  }
}
