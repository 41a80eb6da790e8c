import { Observable } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import { borrowsSlot } from '../engine/job.js';
import { noContext, withStoresOf } from '../platform/async-context.js';
import { guarded } from '../platform/report.js';
import { afterChange } from '../tasks/change.js';
import { Feature } from '../tasks/feature.js';
import type { Hooks } from '../tasks/hooks.js';
import { replies } from '../tasks/replies.js';
import { inScope } from '../tasks/scope.js';
import type { Task } from '../tasks/task.js';
import type { EventDetail, QueueEventType, TaskQueue } from '../tasks/task-queue.js';

/**
 * A task's transitions:
 *
 * - `submitted`: accepted by its queue.
 * - `ready`: it has its place, and waits for a slot. Again before a retry, unless that is the probe.
 * - `started`: an attempt has taken its slot.
 * - `retrying`: the attempt failed, and another will follow.
 * - `succeeded`, `failed`, `cancelled`: the caller has its answer. Exactly one of these comes.
 * - `released`: the attempt has freed its slot. That comes before the answer, unless a promise is still pending.
 */
export type TaskEventType =
  'submitted' | 'ready' | 'started' | 'retrying' | 'succeeded' | 'failed' | 'cancelled' | 'released';

/** A task, as it was at the time of an event. */
export interface TaskInfo {
  /** The same in all events of one task, and in no other's. */
  readonly id: number;
  readonly label: string | undefined;
  readonly priority: number;
  readonly barrier: boolean;
  /** The latest attempt to start: 0 before the first. */
  readonly attempt: number;
  /** The task runs in its submitter's slot (`reentrant`), and takes no slot of its own. */
  readonly reentrant: boolean;
  /** The task's option `cost`, with what the latest attempt has given to `setCost`. Absent if there is neither. */
  readonly cost?: Readonly<Record<string, number>>;
  /**
   * For a request, the HTTP status of its latest response. A request that has run out of retries hands that response to its
   * caller, so look here to tell a 503 from a 200. Absent until a response has come.
   */
  readonly status?: number;
}

export interface Transition extends EventDetail {
  readonly type: TaskEventType | QueueEventType;
  readonly time: number;
  readonly queue: unknown;
  readonly task?: TaskInfo;
}

interface Counts {
  readonly running: number;
  readonly waiting: number;
  readonly suspended: boolean;
}

type Listener = (event: Transition) => void;

/** A queue's listeners share one set of hooks, which is there only while anyone listens. */
const audiences = /* @__PURE__ */ new WeakMap<TaskQueue, { listeners: Set<Listener>; stopHooks: Stop }>();

/** Tells `listener` the events of `queue` and of those below it, until the function that this returns is called. */
function listen(queue: TaskQueue, listener: Listener): Stop {
  const listeners = audiences.get(queue)?.listeners ?? new Set();
  if (listeners.size === 0) audiences.set(queue, { listeners, stopHooks: queue.use(hooksFor(listeners)) });
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) audiences.get(queue)?.stopHooks();
  };
}

function hooksFor(listeners: Set<Listener>): Hooks {
  function note(where: TaskQueue, type: Transition['type'], task?: Task, detail?: EventDetail): void {
    const time = where.clock.now();
    const context = task?.context ?? noContext;
    for (const listener of listeners) {
      // Each listener gets an event of its own, which it is free to keep or change.
      const event: Transition = {
        type,
        time,
        queue: where.publicQueue,
        ...(task && { task: infoOf(task) }),
        ...detail,
      };
      afterChange(() => withStoresOf(context, () => inScope(undefined, listener, event, undefined)));
    }
  }
  const noting = (type: TaskEventType) => (task: Task, error?: unknown) =>
    note(task.node, type, task, error === undefined ? error : { error });

  return {
    accepted: noting('submitted'),
    ready: noting('ready'),
    started: noting('started'),
    retrying: noting('retrying'),
    released: noting('released'),
    answered(task, outcome, error) {
      if (outcome === 'failed') noting('failed')(task, error);
      else note(task.node, outcome === 'cancelled' ? 'cancelled' : 'succeeded', task);
    },
    changed: (where, change, detail) => note(where, change, undefined, detail),
  };
}

/** `events$` */
export const eventsOf = (queue: TaskQueue): Observable<Transition> =>
  new Observable((subscriber) => listen(queue, (event) => subscriber.next(event)));

export const countsOf = ({ running, waiting, isSuspended }: TaskQueue): Counts => ({
  running,
  waiting,
  suspended: isSuspended,
});

/** `state$` */
export const statesOf = (queue: TaskQueue): Observable<Counts> =>
  new Observable((subscriber) => {
    let last: Counts | undefined;
    const emitIfChanged = (): void => {
      const now = countsOf(queue);
      if (now.running === last?.running && now.waiting === last.waiting && now.suspended === last.suspended)
        return;
      last = now;
      subscriber.next(now);
    };
    subscriber.add(listen(queue, emitIfChanged));
    guarded(emitIfChanged);
  });

/** Gives a queue `events$` and `state$`, which cover the queues below it too. `record` does not need it. */
export const events: Feature = /* @__PURE__ */ new Feature('events', {
  methods: { events: eventsOf, states: statesOf },
});

let lastId = 0;
const ids = /* @__PURE__ */ new WeakMap<Task, number>();

export function infoOf(task: Task): TaskInfo {
  let id = ids.get(task);
  if (id === undefined) ids.set(task, (id = ++lastId));
  const cost = task.bill?.cost ?? task.cost;
  const reply = replies.get(task);
  return {
    id,
    label: task.label,
    priority: task.currentPriority,
    barrier: task.barrier,
    attempt: task.attempt?.number ?? 0,
    reentrant: borrowsSlot(task),
    ...(cost && { cost }),
    ...(reply && { status: reply.status }),
  };
}
