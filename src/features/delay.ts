import type { Hooks } from '../tasks/hooks.js';
import { millisecondsUntil, readyAfter, timePasses } from '../tasks/put-off.js';

export const delay = (time: number | Date): Hooks => ({
  accepted(task) {
    const { clock } = task.node;
    const ms = millisecondsUntil(time, clock);
    if (ms > 0) readyAfter(task, timePasses(ms, clock));
  },
});
