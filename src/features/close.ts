import { QueueClosedError } from '../common/errors.js';
import { Feature } from '../tasks/feature.js';
import type { Hooks } from '../tasks/hooks.js';
import { recordNestedCalls } from '../tasks/nested-calls.js';
import { currentScope, taskOf, type Scope } from '../tasks/scope.js';
import { joinCount, submittersOf } from '../tasks/submitters.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';

/** Gives a queue `close()`, which covers the queues below it too. */
export const closing: Feature = /* @__PURE__ */ new Feature('closing', {
  // Before any task runs, since a closed queue has to know which tasks work for those that it has accepted.
  install: () => recordNestedCalls(),
  methods: {
    close(queue: TaskQueue & { isClosed: boolean }) {
      if (!queue.isClosed) {
        queue.isClosed = true;
        queue.use(new Closed(queue));
        queue.announce('closed');
      }
      return [...(queue.listeners ?? [])].flatMap((listener) => listener.closed(queue) ?? []);
    },
  },
});

/** The hooks of a queue that has been closed. */
class Closed implements Hooks {
  /** The accepted task that a scope was found to work for, so that deep nesting is not climbed again at each level. */
  readonly #found = new WeakMap<Scope, Scope>();
  /** The `joinCount` at which a scope was found to work for no accepted task. Only a join can change that. */
  readonly #searched = new WeakMap<Scope, number>();

  constructor(private readonly queue: TaskQueue) {}

  refuse(task: Task): unknown {
    if (task.caller.passesClose || this.#isForAcceptedTask(currentScope())) return undefined;
    return task.error(QueueClosedError, `was refused, because "${this.queue.label}" is closed`);
  }

  /** Whether code in `start` works for a task of the queue, by way of any number of other tasks. */
  #isForAcceptedTask(start: Scope | undefined): boolean {
    if (!start) return false;
    // A set, because tasks that have joined each other wait in a circle.
    const scopes = new Set([start]);
    for (const scope of scopes) {
      const task = taskOf(scope);
      if (!task || this.#searched.get(scope) === joinCount()) continue;
      const accepted = task.node.isWithin(this.queue) ? scope : this.#found.get(scope);
      if (accepted?.isActive) {
        this.#found.set(start, accepted);
        return true;
      }
      for (const submitter of submittersOf(task)) scopes.add(submitter);
    }
    for (const scope of scopes) this.#searched.set(scope, joinCount());
    return false;
  }
}
