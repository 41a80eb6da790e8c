// What a `close()` of a later stage's queue does, apart from the graceful stop that it begins.
import { noop } from 'rxjs';
import { QueueClosedError } from '../../../src/common/errors.js';
import type { Stop } from '../../../src/engine/clock.js';
import type { TaskQueue } from '../../../src/queues/for-operators.js';
import { finishingBefore, whenFinished } from './drain.js';
import type { Stage } from './stage.js';

/** `close()` waits for the promise, which `end` resolves. */
export interface Passing {
  readonly promise: Promise<void>;
  readonly end: Stop;
}

export const closedError = (closed: TaskQueue, queue: TaskQueue): QueueClosedError =>
  new QueueClosedError(`${queue.title}: a pipe was stopped, because "${closed.label}" is closed.`, {
    queue: queue.label,
  });

/** Lets new values of `stage`, and of new groups beside it, through a closed queue until `end` is called. */
export function passClose(stage: Stage): Passing {
  const passer = stage.family ?? stage;
  let resolve: () => void = noop;
  const promise = new Promise<void>((settle) => (resolve = settle));
  passer.passes++;
  const end = (): void => {
    passer.passes--;
    resolve();
  };
  return { promise, end };
}

/** Groups and windows come and go, and there may be none to hear of the `close()`. So their family stops the stage that feeds it alone. */
export function closeFamily(family: Stage, closed: TaskQueue): Promise<void> | undefined {
  const { common } = family.routes;
  const feedsOnlyFamily = ({ later, next }: Stage): boolean =>
    [...later].every((each) => each === family || each === next);
  const feeders = [...family.earlier]
    .filter(feedsOnlyFamily)
    .flatMap((stage) => [...(stage.members ?? [stage])])
    .filter(({ stop, feedsFromTask }) => stop && !feedsFromTask);
  if (!common || feeders.length === 0) return undefined;
  const { promise, end } = passClose(family);
  for (const { stop } of feeders) stop?.windDown(closedError(closed, common));
  whenFinished(family, () => [...feeders, ...finishingBefore(family)], end);
  return promise;
}
