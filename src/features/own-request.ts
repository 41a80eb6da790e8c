import { noop } from 'rxjs';
import { AbortError } from '../common/errors.js';
import type { Gate } from '../engine/gate.js';
import type { Job } from '../engine/job.js';
import { mayBeVirtual, timersAreFake } from '../platform/time.js';
import type { CountedSlice } from '../platform/workerd/counted-slice.js';
import { keepRequest } from '../platform/workerd/heartbeat.js';
import { Inbox } from '../platform/workerd/inbox.js';
import type { Hooks } from '../tasks/hooks.js';
import type { Task } from '../tasks/task.js';
import type { TaskQueue } from '../tasks/task-queue.js';

const inboxes = /* @__PURE__ */ new WeakMap<Job, Inbox>();
const invited = /* @__PURE__ */ new WeakSet<Job>();
/** The job whose request is on the stack. */
let atHome: Job | undefined;

/**
 * On Cloudflare Workers, starts each task in the request that submitted it. Its I/O belongs to the request that it
 * starts in, and ends with that. Every queue has one, and that of the topmost acts, so that the order is kept.
 */
export class OwnRequest implements Gate, Hooks {
  readonly obstacle = undefined;
  readonly enter = noop;
  readonly leave = noop;
  readonly withdraw = noop;
  readonly hold = noop;

  constructor(
    private readonly queue: TaskQueue,
    private readonly slice: CountedSlice,
  ) {}

  accepted(task: Task): void {
    if (task.node !== this.queue || mayBeVirtual(this.queue.clock.now())) return;
    // One for each task, since it carries the submitter's `AsyncLocalStorage` stores as well.
    inboxes.set(task, new Inbox());
    keepRequestFor(task, () => giveUp(task));
  }

  joined(task: Task): void {
    if (task.node === this.queue && inboxes.has(task)) keepRequestFor(task, noop);
  }

  ask(_barrier: boolean, job: Job): boolean {
    const inbox = inboxes.get(job);
    if (this.queue.target || !inbox || job === atHome) return true;
    if (!invited.has(job)) this.slice.drainIn(inbox, () => startAtHome(job as Task));
    invited.add(job);
    return false;
  }
}

function startAtHome(task: Task): void {
  invited.delete(task);
  atHome = task;
  try {
    task.node.refresh();
    task.node.dispatcher.drain();
  } finally {
    atHome = undefined;
  }
}

function keepRequestFor(task: Task, orphaned: () => void): void {
  // A test that runs all its timers would never finish.
  if (!timersAreFake()) task.once('ended', keepRequest({ shared: () => task.node.path().pop(), orphaned }));
}

/** No promise of an ended request will settle, so the slot is not kept for one. */
function giveUp(task: Task): void {
  task.plan = { ...task.plan, abandon: true };
  task.cancel(task.error(AbortError, 'was cancelled, because the request that submitted it has ended'));
  task.attempt?.releaseIfOver();
}
