// The way from a subscriber to the stages that its values will reach. This is the only file that knows of a
// subscriber's `destination`, which RxJS declares as protected. In RxJS 7.8 each operator subscribes to its source with
// a subscriber whose `destination` is the operator's own subscriber, and so on to the end of the pipe. A `Subject`
// breaks that chain. test/compat/rxjs-project checks all this on the oldest and the newest RxJS.
import { subscribedTask, type TaskQueue } from '../../src/queues/for-operators.js';
import type { Stage } from './stage.js';

/** Where the values of one subscriber go. */
export interface Link {
  /** The subscriber that the values, or their results, reach next. */
  readonly next: object | undefined;
  /** The stage that takes the values on the way. */
  readonly stage?: Stage;
  /** The values are the results of a task on this queue. */
  readonly taskQueue?: TaskQueue;
  /** The values are what a stage's `catchError` has returned. */
  readonly isFallback?: boolean;
}

/** Our own operators subscribe with a plain observer, which RxJS cannot see behind. */
const links = /* @__PURE__ */ new WeakMap<object, Link>();

export const setLink = (subscriber: object, link: Link): void => void links.set(subscriber, link);

/** The link of `subscriber`, and those that follow it to the end of the pipe. */
export function* linksFrom(subscriber: object | undefined): Generator<Link> {
  while (subscriber) {
    const link = links.get(subscriber) ?? linkOf(subscriber);
    yield link;
    subscriber = link.next;
  }
}

function linkOf(subscriber: object): Link {
  const work = subscribedTask(subscriber);
  if (work) return { next: work.resultsGoTo, taskQueue: work.queue };
  return { next: (subscriber as { destination?: object }).destination };
}
