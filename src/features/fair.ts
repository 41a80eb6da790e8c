import { byUrgency, ConcurrentLine } from '../engine/concurrent-line.js';
import { FairRanking } from '../engine/fair-ranking.js';
import { Feature } from '../tasks/feature.js';
import type { TaskQueue } from '../tasks/task-queue.js';

/** Gives a concurrent queue the option `fair`. Its children need no feature to have a `share`. */
export const fairness: Feature = /* @__PURE__ */ new Feature('fairness', {
  install(queue: TaskQueue & { isFair: boolean }, { fair }: { fair?: boolean }) {
    if (!fair) return;
    queue.isFair = true;
    queue.line = new ConcurrentLine(new FairRanking(byUrgency()));
  },
});
