import { noContext } from '../../platform/async-context.js';
import type { Caller } from '../../tasks/caller.js';
import { afterChange, change } from '../../tasks/change.js';
import { dependsOn } from '../../tasks/dependencies.js';
import { Feature, type Keyed, type TaskOption } from '../../tasks/feature.js';
import { mayShare } from '../../tasks/fences.js';
import { readyAfter, type Wait } from '../../tasks/put-off.js';
import type { Submission } from '../../tasks/submission.js';
import { replace, replacedBy } from '../../tasks/succession.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { TaskCancellation, type Task } from '../../tasks/task.js';
import { SharedTask, type KeyState, type Share } from './shared-task.js';

/** What a queue knows of each key that has a task. */
export type Keys = Map<unknown, KeyState>;

/** A task's `key` and `onDuplicate`, on one queue. */
class Key implements Keyed {
  constructor(
    readonly keys: Keys,
    readonly key: unknown,
    readonly replaces: boolean,
  ) {}

  submission(
    caller: Caller,
    createTask: (caller: Caller) => Task,
    dependencies: Wait | undefined,
  ): Submission {
    return new KeyedSubmission(this, caller, createTask, dependencies);
  }
}

const keyOption: TaskOption = {
  keyed: (
    { key, onDuplicate }: { key: unknown; onDuplicate?: string },
    { keys }: TaskQueue & { keys: Keys },
  ) => new Key(keys, key, onDuplicate === 'replace'),
  isFixed: true,
};

/** Gives a queue's tasks the options `key` and `onDuplicate`. */
export const keys: Feature = /* @__PURE__ */ new Feature('keys', { taskOptions: { key: keyOption } });

/** One caller's share in the task of a key. The caller begins with a task of its own, and gives that up if it joins another. */
class KeyedSubmission implements Submission, Share {
  readonly #own: SharedTask;
  #shared: SharedTask;
  #context = noContext;
  priority: number | undefined;
  lift: number | undefined;

  /** `create` makes the task that this caller asks for. The caller may share an outcome only after its `dependencies`. */
  constructor(
    private readonly options: Key,
    readonly caller: Caller,
    create: (caller: Caller) => Task,
    private readonly dependencies: Wait | undefined,
  ) {
    this.#own = new SharedTask(create, this);
    this.#shared = this.#own;
    this.priority = this.task.plan.priority;
  }

  get task(): Task {
    return this.#shared.task;
  }

  submit(): void {
    const { task, dependencies } = this;
    if (!task.isLive) return;
    const refusal = task.refusal();
    if (refusal) return task.fail(refusal);
    if (dependencies && this.#joinable()) {
      task.once('accepted', () => readyAfter(task, this.#thenJoinOrClaim(dependencies)));
      return task.submit();
    }
    if (this.#join()) return;
    if (dependencies) task.once('accepted', () => readyAfter(task, dependencies));
    const old = this.#claim();
    if (old) replace(old, task);
    else task.submit();
  }

  cancel(reason?: unknown, quiet = false): void {
    const { task } = this;
    if (!this.#shared.leave(this, (caller) => caller.cancelled(new TaskCancellation(task, reason, quiet))))
      task.cancel(reason, quiet);
  }

  fail(error: unknown): void {
    if (!this.#shared.leave(this, (caller) => caller.failed(error))) this.task.fail(error);
  }

  setPriority(own: number | undefined, lift?: number): void {
    this.#shared.reprioritize(this, own, lift);
  }

  /** Calls the caller in its own async context, and not in that of whoever submitted the work. */
  tell(tell: (caller: Caller) => unknown): void {
    if (this.#shared === this.#own) tell(this.caller);
    else this.#context.runInAsyncScope(tell, undefined, this.caller);
  }

  #thenJoinOrClaim(dependencies: Wait): Wait {
    return (done) =>
      dependencies(() => {
        afterChange(() => {
          if (!this.task.isLive) return;
          const current = this.#joinable();
          // The key's task cannot give its outcome to a task that it depends on, so the dependency runs by itself, first.
          if (current && dependsOn(current.task, this.task)) this.#own.enter(this.#keyState());
          else if (!this.#join()) this.#claim();
          if (this.#shared === this.#own) done();
        });
      });
  }

  #joinable(): SharedTask | undefined {
    const current = this.options.keys.get(this.options.key)?.current;
    if (!current?.task.isLive || this.#replaces(current) || !isOpenToCaller(current)) return undefined;
    // The work of a running task joins the oldest task that it may, since the younger wait behind a barrier for that work.
    let oldest = current;
    while (oldest.before?.task.isLive && isOpenToCaller(oldest.before)) oldest = oldest.before;
    return oldest;
  }

  /** If the only caller of the key's task is about to replace it with this task, nobody wants the old work done. */
  #replaces(current: SharedTask): boolean {
    return this.options.replaces || (current.task === replacedBy(this.task) && current.hasOneCaller);
  }

  #join(): boolean {
    const other = this.#joinable();
    if (!other) return false;
    const own = this.#own;
    this.#context = own.task.context;
    change(() => {
      this.#shared = other;
      other.add(this);
      own.discard();
    });
    return true;
  }

  /** Makes the caller's own task the key's. Returns the task that had the key, if that is to be replaced. */
  #claim(): Task | undefined {
    const state = this.#keyState();
    const old = state.current?.task.isLive ? state.current : undefined;
    const isAfterBarrier = !!old && !this.#replaces(old);
    if (isAfterBarrier) this.#own.follow(state, old);
    else this.#own.enter(state);
    this.#own.claim(state, old);
    return isAfterBarrier ? undefined : old?.task;
  }

  #keyState(): KeyState {
    const { keys, key } = this.options;
    const state = keys.get(key) ?? { current: undefined, tasks: new Set(), forget: () => keys.delete(key) };
    keys.set(key, state);
    return state;
  }
}

const isOpenToCaller = ({ task }: SharedTask): boolean => mayShare(task.node, task.age);
