import { Replay } from './choosers/replay.js';
import { isSame } from './failure.js';
import type { Outcome } from './outcome.js';
import type { Play } from './run.js';
import type { Step } from './step.js';
import { nameOf } from './story.js';

/** Makes the decisions of `first` again. Unless that goes the same way, neither a pass nor a story could be trusted. */
export async function checkRepeats(first: Outcome, play: Play, cause = first.failure?.error): Promise<void> {
  const second = await play(new Replay(first.seed, first.steps), { awaitsIo: !first.failure });
  const before = linesOf(first);
  const now = linesOf(second);
  const index = before.findIndex((line, each) => line !== now[each]);
  if (index < 0 && (!first.failure || isSame(first.failure, second.failure))) return;
  const difference = index < 0 ? 'it failed in two ways' : `first ${before[index]}, and then ${now[index]}`;
  throw notRepeatable(difference, cause ?? second.failure?.error);
}

const linesOf = ({ steps, length, failure }: Outcome): string[] => [
  ...steps.slice(0, length).map((step: Step) => `${nameOf(step)} came at ${step.time} ms`),
  failure ? `it failed (${failure.kind})` : 'it passed',
];

export const notRepeatable = (difference: string, cause: unknown): Error =>
  new Error(
    `explore: the scenario is not repeatable. With the same timing, ${difference}. Make all its state inside it, ` +
      'queues and caches too, take chance only from choose() or Math.random(), and let other work end first.',
    cause === undefined ? {} : { cause },
  );
