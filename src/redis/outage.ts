import { DispatchError } from '../common/errors.js';
import { warn } from '../platform/report.js';
import { beginCondition, conditionsOf, endCondition } from '../tasks/conditions.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { WARN_AFTER } from '../watchdog/watchdog.js';
import { NoAnswer } from './deadline.js';

export const SILENT = 'Redis, which does not answer';

/** A spell in which every exchange has failed: what to say about it, and one warning if it lasts. */
export class Outage {
  readonly #since = performance.now();
  /** The last error of Redis or of the client. A later silence does not replace the error, which says more. */
  #error: string | undefined;
  #hasWarned = false;

  get age(): number {
    return performance.now() - this.#since;
  }

  /** As in "waits for ...". */
  get text(): string {
    return this.#error === undefined ? SILENT : `Redis, whose last command failed (${this.#error})`;
  }

  note(error: unknown): void {
    if (!(error instanceof NoAnswer)) this.#error = withoutSecrets(String(error));
  }

  warnIfLasting(title: string, status: string): void {
    if (this.#hasWarned || this.age < WARN_AFTER) return;
    this.#hasWarned = true;
    const client = status === 'ready' ? '' : ` The client's status is "${status}".`;
    warn(
      `${title} cannot use ${this.text}.${client} Until that ends no task starts, waiting tasks ` +
        'are kept, and running tasks fail when their leases run out.',
    );
  }
}

/** Tells the listeners of `queue` if an outage has begun or ended. The client's own error may hold a password, so they get one of ours. */
export function announceOutage(queue: TaskQueue, outage: Outage | undefined): void {
  if (!outage) return endCondition(queue, 'redisLost', 'redisBack');
  if (conditionsOf(queue).has('redisLost')) return;
  const error = new DispatchError(`${queue.title} cannot use ${outage.text}.`, { queue: queue.label });
  beginCondition(queue, 'redisLost', { error });
}

/** Redis repeats the arguments of a command that it does not know, and those of `AUTH` are a password. */
function withoutSecrets(text: string): string {
  return text.replace(/, with args beginning with.*/s, '').replace(/\b[a-z]+:\/\/\S+/gi, '<URL>');
}
