import { FrameRule } from '../features/periods/frame-rule.js';
import { IdleRule } from '../features/periods/idle-rule.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { SerialQueue } from './dispatch-queue.js';
import { QoS, sharedSerialQueue } from './shared-queues.js';

function ruledBy(Rule: new (queue: TaskQueue) => unknown, label: string, priority: number): SerialQueue {
  const queue = sharedSerialQueue(label, priority);
  new Rule(queue.core);
  return queue;
}

/**
 * The shared serial queue whose tasks start in an animation frame, for about half of the frame. A task that is submitted
 * during a frame waits for the next. Where no frames come, as in a hidden tab or on Node, a timer stands in.
 *
 * @example
 * rows$.pipe(receiveOn(frameQueue)).subscribe(render);
 */
export const frameQueue: SerialQueue = /* @__PURE__ */ (() =>
  ruledBy(FrameRule, 'frame', QoS.userInteractive))();

/**
 * The shared serial queue whose tasks start when the page or the event loop has nothing else to do, and no other queue
 * has a task to start. One starts each second at least.
 *
 * @example
 * await idleQueue.run(() => buildIndex());
 */
export const idleQueue: SerialQueue = /* @__PURE__ */ (() => ruledBy(IdleRule, 'idle', QoS.background))();
