// A request's `refresh` holds its queue. These only warn, since a refresh may be waiting for somebody to sign in.
import type { Stop } from '../engine/clock.js';
import type { Task } from '../tasks/task.js';
import { IF_ONLY_SLOW, WARN_AFTER, WARN_AFTER_LONG, watch } from './watchdog.js';

/** Warns if the refresh for `task` outlasts `timeout`. `awaitsRequest` says whether the refresh's own request is under way. */
export function watchSlowRefresh(task: Task, timeout: number, awaitsRequest: () => boolean): Stop {
  const diagnosis =
    `has waited for refresh() for longer than its timeout of ${timeout} ms, and the queue is held until refresh() ` +
    `ends. Make refresh() fail when it takes too long. ${IF_ONLY_SLOW}`;
  let stop = watch(task.node, timeout, () => {
    if (!awaitsRequest()) return [task, diagnosis];
    // The refresh's own request has the same timeout, and may be about to end the refresh by failing.
    stop = watch(task.node, timeout + WARN_AFTER, () => [task, diagnosis]);
    return undefined;
  });
  return () => stop();
}

/** `task` waits for a refresh that holds another queue. Nothing else can tell that `task` may be that refresh's own. */
export const watchOthersRefresh = (task: Task): Stop =>
  watch(task.node, WARN_AFTER_LONG, () => [
    task,
    'waits for a refresh() that began on another queue. If that has made this request and awaits it, neither will ' +
      'end. Make it with the argument that refresh() gets',
  ]);
