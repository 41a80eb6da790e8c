import { noop } from 'rxjs';
import type { Stop } from '../../../src/engine/clock.js';
import { listenTo, type QueueListener, type TaskQueue } from '../../../src/queues/for-operators.js';

const collected = /* @__PURE__ */ new FinalizationRegistry<Stop>((stop) => stop());

/** Tells a stage of a `close()` of its queue. A pipe that nobody unsubscribes from can still be collected with its source. */
export class CloseListener {
  #queue: TaskQueue | undefined;
  #stop: Stop = noop;

  constructor(readonly closed: QueueListener['closed']) {}

  /** Listens to `queue` and its targets, in place of any queue before. */
  listenTo(queue: TaskQueue | undefined): void {
    if (queue === this.#queue) return;
    this.#queue = queue;
    this.#stop();
    collected.unregister(this);
    this.#stop = queue ? listenWeakly(queue, new WeakRef(this)) : noop;
    if (queue) collected.register(this, this.#stop, this);
  }
}

/** Apart from the class, or the closure would keep the listener alive. */
const listenWeakly = (queue: TaskQueue, listener: WeakRef<CloseListener>): Stop =>
  listenTo(queue, { closed: (closed) => listener.deref()?.closed(closed) });
