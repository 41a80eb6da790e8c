import type { Stop } from '../engine/clock.js';
import { inFrame } from './current.js';
import type { QueueCore } from './queue-core.js';
import type { Task } from './task.js';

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

/**
 * A queue's transitions:
 *
 * - `suspended`, `resumed`: the first `suspend()` and the last `resume()`.
 * - `held`, `recovering`, `recovered`, `lifted`: a suspending retry holds it, `recover` begins and ends (however
 *   it ends), and the hold is over.
 * - `retargeted`: `setTarget` has moved it. The targets that it left hear of it too.
 * - `closed`: `close()` was called.
 */
export type QueueEventType =
  'suspended' | 'resumed' | 'held' | 'recovering' | 'recovered' | 'lifted' | 'retargeted' | 'closed';

/** A task, as it was at the time of an event. */
export interface TaskInfo {
  /** The same in all events of one task, and in no other's. */
  readonly id: number;
  readonly label: string | undefined;
  readonly priority: number;
  readonly barrier: boolean;
  /** The latest attempt to start: 0 before the first. */
  readonly attempt: number;
  /** It runs in its submitter's slot (`reentrant`), and takes none of its own. */
  readonly reentrant: boolean;
}

export interface Transition {
  readonly type: TaskEventType | QueueEventType;
  readonly time: number;
  readonly queue: unknown;
  readonly task?: TaskInfo;
  readonly error?: unknown;
}

/** It must not throw. */
export type Listener = (event: Transition) => void;

let listening = 0;
let lastId = 0;
const ids = /* @__PURE__ */ new WeakMap<Task, number>();
const undelivered: [Listener, Transition][] = [];
let delivering = false;

/** Hears the events of `core` and the queues below it. */
export function listen(core: QueueCore, listener: Listener): Stop {
  core.listeners = [...(core.listeners ?? []), listener];
  listening++;
  return () => {
    core.listeners = core.listeners?.filter((other) => other !== listener);
    listening--;
  };
}

/**
 * Notes an event. Listeners may call back into the queue, so they hear of it only at the next `deliver`, when
 * no change is half done.
 */
export function note(core: QueueCore, type: Transition['type'], task?: Task, error?: unknown): void {
  if (listening) noteFor(core, type, task, error);
}

export function noteFor(
  core: QueueCore,
  type: Transition['type'],
  task?: Task,
  error?: unknown,
  audience: Iterable<QueueCore> = core.path(),
): void {
  let event: Transition | undefined;
  for (const { listeners } of audience) {
    for (const listener of listeners ?? []) {
      event ??= {
        type,
        time: core.clock.now(),
        queue: core.face,
        ...(task && { task: infoOf(task) }),
        ...(error !== undefined && { error }),
      };
      undelivered.push([listener, event]);
    }
  }
}

export function deliver(): void {
  if (undelivered.length) deliverAll();
}

function deliverAll(): void {
  if (delivering) return;
  delivering = true;
  // The loop also reaches the events that listeners cause, so everyone hears all of them in one order.
  for (const [listener, event] of undelivered) inFrame(undefined, listener, event);
  undelivered.length = 0;
  delivering = false;
}

export function infoOf(task: Task): TaskInfo {
  let id = ids.get(task);
  if (id === undefined) ids.set(task, (id = ++lastId));
  return {
    id,
    label: task.label,
    priority: task.ownPriority ?? task.node.defaultPriority(),
    barrier: task.barrier,
    attempt: task.attempt?.number ?? 0,
    reentrant: task.guest,
  };
}
