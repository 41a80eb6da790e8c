import type { Outcome } from '../outcome.js';
import { courseOf, type Step } from '../step.js';
import { shifted } from './script.js';
import type { Trials } from './trials.js';

/** A story has no more events than this. */
const MOST_LINES = 10;
/** If a label that matters comes up no more often than this, the story has it each time. */
const FEW = 3;

/** The steps that a story shows, by their index: the causes, and what a reader needs to place them. */
export function linesFor(run: Outcome, causes: ReadonlySet<Step>): Set<number> {
  const told = run.steps.slice(0, run.length);
  const isOrdinary = ({ kind, pick }: Step): boolean => kind === 'choice' && pick === 0;
  // If there are too many, the earliest are left out, and before them the choices that went the ordinary way.
  const all = [...causes, ...(run.failure?.steps ?? [])].sort((a, b) => b.index - a.index);
  const ordinary = all.filter(isOrdinary);
  const core = [...all.filter((step) => !isOrdinary(step)), ...(ordinary.length > FEW ? [] : ordinary)];
  if (core.length === 0) return lastOf(told);
  const namesakes = core.slice(0, MOST_LINES).flatMap(({ kind, key }) => {
    const same = told.filter((step) => step.key === key);
    return kind === 'delay' && same.length <= FEW ? same : [];
  });
  return indexesOf([...new Set([...core, ...triggerOf(run, causes), ...namesakes])].slice(0, MOST_LINES));
}

/** The step at which the run failed, unless that was merely the last of all. But the time that it took after a cause may count. */
function triggerOf({ steps, length }: Outcome, causes: ReadonlySet<Step>): Step[] {
  const last = steps.slice(0, length).findLast(({ kind }) => kind !== 'choice');
  if (!last) return [];
  const { parent } = last;
  const leftWork = steps.slice(length).some(({ kind }) => kind === 'delay') || last.cancelled;
  return leftWork || (parent && causes.has(parent) && parent.time < last.time) ? [last] : [];
}

/** For a run that no experiment explains. */
export const lastOf = (steps: readonly Step[]): Set<number> => indexesOf(steps.slice(-MOST_LINES / 2));

const indexesOf = (steps: readonly Step[]): Set<number> => new Set(steps.map(({ index }) => index));

/** Moves the steps that are `shown` a millisecond apart, so that a story has a tie only if the failure needs one. */
export async function spacedOut(run: Outcome, shown: ReadonlySet<number>, trials: Trials): Promise<Outcome> {
  let lastTime = 0;
  for (const index of [...shown].sort((a, b) => a - b)) {
    const step = run.steps[index] as Step;
    if (step.kind === 'delay' && step.time === lastTime && index < run.length) {
      const spaced = await trials.failing(run.seed, shifted(run.steps, step, 1));
      if (spaced?.length === run.length && courseOf(spaced.steps) === courseOf(run.steps)) run = spaced;
    }
    lastTime = (run.steps[index] as Step).time;
  }
  return run;
}
