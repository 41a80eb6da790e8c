import { noop } from 'rxjs';
import { AbortError } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import { installGate, type Gate } from '../engine/gate.js';
import type { Job } from '../engine/job.js';
import { defaultClock } from '../platform/scheduler-clock.js';
import { adaptToWorkers } from '../platform/workerd/adapt.js';
import type { CountedSlice } from '../platform/workerd/counted-slice.js';
import { Inbox } from '../platform/workerd/inbox.js';
import { Feature } from '../tasks/feature.js';
import { holdOn } from '../tasks/hold.js';
import type { Hooks } from '../tasks/hooks.js';
import type { Task } from '../tasks/task.js';
import type { QueueEventType, TaskQueue } from '../tasks/task-queue.js';

/** A live request answers sooner than this. Until then a backlog waits to see whether the task starts. */
const LONGEST_ANSWER = 250;

const inboxes = /* @__PURE__ */ new WeakMap<Job, Inbox>();
const posted = /* @__PURE__ */ new WeakSet<Job>();
/** The job whose request is on the stack. */
let jobInOwnRequest: Job | undefined;

/** Lets a queue run on Cloudflare Workers, where every queue needs it. Elsewhere it does nothing. */
export const cloudflareWorkers: Feature = /* @__PURE__ */ new Feature('cloudflareWorkers', {
  install(queue) {
    const slice = adaptToWorkers(queue.clock);
    if (!slice || queue.clock !== defaultClock) return;
    const ownRequest = new OwnRequest(queue, slice);
    queue.use(ownRequest);
    installGate(queue, ownRequest);
  },
  whenIdle(queue) {
    if (queue.isIdle) return;
    (queue.idleWaiters ??= []).push(queue.clock.host.keepRequest({ contendsFor: () => queue.top }));
  },
});

/**
 * Starts each task in the request that submitted it, since a task's I/O belongs to the request that it starts in, and
 * ends with that request. Every queue has such a gate. Only the topmost gate refuses, so that the order below is kept.
 */
class OwnRequest implements Gate, Hooks {
  readonly enter = noop;
  readonly leave = noop;
  readonly withdraw = noop;
  readonly hold = noop;
  #postedAt = 0;
  #stopRecovering: Stop = noop;

  constructor(
    private readonly queue: TaskQueue,
    private readonly slice: CountedSlice,
  ) {}

  get obstacle(): string | undefined {
    return Date.now() - this.#postedAt > LONGEST_ANSWER ? 'a request that seems to have ended' : undefined;
  }

  /** A `recover` that has ended with its request is begun again, in the request that notices. */
  changed(queue: TaskQueue, change: QueueEventType): void {
    if (queue !== this.queue || !['recovering', 'recovered', 'lifted'].includes(change)) return;
    this.#stopRecovering();
    if (change !== 'recovering') return;
    const orphaned = (): void => holdOn(queue)?.abort();
    this.#stopRecovering = queue.clock.host.keepRequest({ contendsFor: () => queue.top, orphaned });
  }

  accepted(task: Task): void {
    if (task.node !== this.queue || this.queue.clock.mayBeVirtual()) return;
    // Each task has an inbox of its own, since an inbox carries the submitter's `AsyncLocalStorage` stores as well.
    inboxes.set(task, new Inbox());
    keepRequestFor(task, () => giveUp(task));
  }

  joined(task: Task): void {
    if (task.node === this.queue && inboxes.has(task)) keepRequestFor(task, noop);
  }

  ask(_barrier: boolean, job: Job): boolean {
    const inbox = inboxes.get(job);
    if (this.queue.target || !inbox || job === jobInOwnRequest) return true;
    if (posted.has(job)) return false;
    posted.add(job);
    this.#postedAt = Date.now();
    this.slice.drainIn(inbox, () => startInOwnRequest(job as Task));
    return false;
  }
}

function startInOwnRequest(task: Task): void {
  posted.delete(task);
  jobInOwnRequest = task;
  try {
    task.node.refresh();
    task.node.dispatcher.drain();
  } finally {
    jobInOwnRequest = undefined;
  }
}

function keepRequestFor(task: Task, orphaned: () => void): void {
  task.once('ended', task.node.clock.host.keepRequest({ contendsFor: () => task.node.top, orphaned }));
}

/** No promise of an ended request will settle, so the slot is not kept for the task's promise. */
function giveUp(task: Task): void {
  task.plan = { ...task.plan, abandon: true };
  task.cancel(task.error(AbortError, 'was cancelled, because the request that submitted it has ended'));
  task.attempt?.releaseIfOver();
}
