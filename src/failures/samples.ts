// What a `Pace` and a `Breaker` learn from: one sample for each attempt, which says how the other side has fared.
import { anAnswer, check } from '../common/check.js';
import { isQueuesFault } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import type { Attempt } from '../tasks/attempt.js';
import { isSuccess } from '../tasks/caller.js';
import { afterChange } from '../tasks/change.js';
import { roleOf } from '../tasks/hold.js';
import type { Hooks } from '../tasks/hooks.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import type { Facts } from './facts.js';

export interface Failed {
  readonly is: 'failure';
  readonly error: unknown;
  /** The failure is one user's own. A breaker counts it only on this queue, which is that user's, or below it. */
  readonly onlyWithin?: TaskQueue | undefined;
  /** What a request knows besides. A plain task's failure has only its error. */
  readonly request?: {
    /** A refusal says that the server is overloaded, and a bare 503 may. Other failures are none of a pace's business. */
    readonly isOverload: boolean | 'maybe';
    /** The wait that the response names, if it does. */
    readonly wait: number | undefined;
    /** The server has asked for a longer wait than the request keeps. */
    readonly isTooLong: boolean;
  };
}

/** An attempt that is cancelled, for example, is `'unknown'`. */
export type Sample = Failed | { readonly is: 'success' | 'unknown' };

export const SUCCESS: Sample = { is: 'success' };
export const UNKNOWN: Sample = { is: 'unknown' };

const ownSamplers = /* @__PURE__ */ new Set<Attempt>();

/**
 * Until the returned function is called, only `tellSample` says how `attempt` has fared. A request does so, since its task succeeds with a 503 too,
 * and ends only with the body.
 */
export function samplesItself(attempt: Attempt): Stop {
  ownSamplers.add(attempt);
  return () => ownSamplers.delete(attempt);
}

export const isSamplingItself = (attempt: Attempt): boolean => ownSamplers.has(attempt);

export const tellSample = (task: Task, sample: Sample): void => task.tell('sampled', sample);

export interface Sampler {
  /** An attempt is about to run. */
  begin(task: Task): void;
  /** How the attempt has fared. Of several samples for one attempt, the first that is not `'unknown'` counts. */
  hear(task: Task, sample: Sample): void;
}

/** A scheduler action calls no server, and the work of a `recover` may call another server than the rest. */
const isExempt = (task: Task): boolean => task.kind === 'action' || !!roleOf(task).passesHold;

/** The hooks that tell `sampler` of each attempt. `hear` comes at the latest when the attempt frees its slot. */
export function sampling(sampler: Sampler): Hooks {
  const withValue = new WeakSet<Attempt>();
  return {
    started: (task) => isExempt(task) || sampler.begin(task),
    value: ({ attempt }) => isSamplingItself(attempt as Attempt) || withValue.add(attempt as Attempt),
    stopped(task, outcome, error) {
      const attempt = task.attempt as Attempt;
      if (isSamplingItself(attempt)) return;
      // `firstValueFrom` unsubscribes as soon as it has its value.
      const hasSucceeded = isSuccess(outcome) || (outcome === 'cancelled' && withValue.has(attempt));
      const hasFailed = outcome === 'failed' && !isQueuesFault(error);
      sampler.hear(task, hasSucceeded ? SUCCESS : hasFailed ? { is: 'failure', error } : UNKNOWN);
    },
    sampled: (task, sample) => sampler.hear(task, sample as Sample),
    released: (task) => sampler.hear(task, UNKNOWN),
  };
}

/** Asks the user's `when` about an error. If `when` throws, the task fails with that error, as with `retry.when`. */
export function accepts(
  option: 'pace' | 'breaker',
  when: ((error: unknown) => boolean) | undefined,
  task: Task,
  error: unknown,
): boolean {
  try {
    const answer = !when || when(error);
    check(task.node.title, `${option}.when()`, answer, anAnswer, { cause: error });
    return !!answer;
  } catch (thrown) {
    task.use({
      factsOn: (): Facts => ({ isHopeless: true }),
      failed() {
        throw thrown;
      },
    });
    afterChange(() => task.fail(thrown));
    return false;
  }
}
