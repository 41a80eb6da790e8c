import type { TaskQueue } from '../../src/queues/for-operators.js';
import type { GracefulStop } from './graceful-stop.js';

/** A part of a pipe that keeps values for a while: a mapping operator, or `iterate`. `pullFrom` waits for its room. */
export interface Stage {
  /** How many things the stage keeps, apart from its running tasks: tasks that wait, and results or values not yet handed on. */
  readonly held: number;
  readonly running: number;
  /** The stage's queue or, if it picks one for each value, the queue of its oldest task. */
  readonly queue: TaskQueue | undefined;
  /** How the stage takes part in a graceful stop, if it has tasks. */
  readonly gracefulStop?: GracefulStop;
  /** Set by the first `pullFrom` before the stage. The stage tells it of each change that may have made room. */
  readers: { stageChanged(): void } | undefined;
}
