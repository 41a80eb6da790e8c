// The way from a subscriber to the stages that its values will reach, before any value has gone there. A reader needs that to
// know whether it may begin at once, a stop needs it, and only this sees past an operator that emits later, such as `delay`.
//
// This is the only file that knows of a subscriber's `destination` and `_error`, which RxJS declares as protected. In RxJS 7.8 each
// operator subscribes to its source with a subscriber whose `destination` is the operator's own subscriber, and so on to
// the end of the pipe. A `Subject` breaks that chain. test/compat/rxjs-project checks all this on the oldest and the newest RxJS.
import { Subscriber } from 'rxjs';
import { workSubscribedBy, type RunningWork } from '../../../src/queues/for-operators.js';
import type { Stage } from './stage.js';

/** Where the values of one subscriber go. */
export interface Link {
  /** The subscriber that the values, or their results, reach next. */
  readonly next: object | undefined;
  /** The stage that takes the values on the way. */
  readonly stage?: Stage;
  /** The values are the results of this task. */
  readonly work?: RunningWork;
  /** The values are what a stage's `catchError` has returned. */
  readonly isFallback?: boolean;
}

/** Our own operators subscribe with a plain observer, which RxJS cannot see behind. */
const ownLinks = /* @__PURE__ */ new WeakMap<object, Link>();

export const setLink = (subscriber: object, link: Link): void => void ownLinks.set(subscriber, link);

/** The link of `subscriber`, and those that follow it to the end of the pipe. */
export function* linksFrom(subscriber: object | undefined): Generator<Link> {
  while (subscriber) {
    const link = ownLinks.get(subscriber) ?? linkOf(subscriber);
    yield link;
    subscriber = link.next;
  }
}

function linkOf(subscriber: object): Link {
  const work = workSubscribedBy(subscriber);
  if (work) return { next: work.caller?.subscriber, work };
  return { next: (subscriber as { destination?: object }).destination };
}

/** Whether an error given to `subscriber` is sure to reach the end of its pipe. An operator that looks at errors has an `_error` of its own. */
export function passesErrorsOn(subscriber: object): boolean {
  const plain: unknown = Reflect.get(Subscriber.prototype, '_error');
  for (let each: object | undefined = subscriber; each instanceof Subscriber; each = linkOf(each).next)
    if (ownLinks.has(each) || workSubscribedBy(each) || Reflect.get(each, '_error') !== plain) return false;
  return true;
}
