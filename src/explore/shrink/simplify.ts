import type { Outcome } from '../outcome.js';
import type { Step } from '../step.js';
import {
  changed,
  cuesOf,
  hastened,
  postponed,
  rivalsOf,
  shifted,
  withoutWaiting,
  type Cue,
} from './script.js';
import { bisect, type Trials } from './trials.js';

/** A choice among more values than this is not tried with each. */
const MOST_VALUES = 8;

/** Makes a failing run as plain as it can be and still fail: first values, one party after another, no waiting. */
export async function simplify(failing: Outcome, trials: Trials): Promise<Outcome> {
  let best = failing;

  async function attempt(cues: readonly Cue[], seed = best.seed): Promise<boolean> {
    const outcome = trials.areSpent ? undefined : await trials.failing(seed, cues);
    if (!outcome || !isSimpler(outcome, best)) return false;
    best = outcome;
    return true;
  }

  /** `best` changes on the way. After a success, another step may have the same index. */
  async function eachStep(improve: (step: Step, steps: readonly Step[]) => Promise<boolean>): Promise<void> {
    for (let index = 0; index < best.length && !trials.areSpent;)
      if (!(await improve(best.steps[index] as Step, best.steps))) index++;
  }

  async function takeEarlierValue(step: Step, steps: readonly Step[]): Promise<boolean> {
    if (step.kind !== 'choice') return false;
    const picks = [...Array(Math.min(step.pick, MOST_VALUES)).keys()];
    if (step.pick > MOST_VALUES) picks.push(step.pick >> 1, step.pick - 1);
    for (const pick of picks) if (await attempt(changed(steps, step, { pick }))) return true;
    return false;
  }

  async function skipTimers(step: Step, steps: readonly Step[]): Promise<boolean> {
    if (step.kind !== 'delay') return false;
    const timers = steps
      .slice((step.parent?.index ?? -1) + 1, step.index)
      .filter(({ kind }) => kind === 'timer');
    await bisect(0, timers.length, (nth) => attempt(hastened(steps, step, (timers[nth] as Step).index)));
    return false;
  }

  async function moveOutOfTheWay(step: Step, steps: readonly Step[]): Promise<boolean> {
    const last = step.kind === 'choice' ? undefined : rivalsOf(steps, step).at(-1);
    if (!last) return false;
    const cues = postponed(steps, step, last);
    // What came after a timer may have had its time only from that.
    return (step.kind === 'timer' && (await attempt(withoutWaiting(cues)))) || attempt(cues);
  }

  async function shortenGap(step: Step, steps: readonly Step[]): Promise<boolean> {
    const withGap = (gap: number): Promise<boolean> => attempt(shifted(steps, step, gap - step.gap));
    if (step.gap === 0 || (await withGap(0))) return false;
    // If only the sum of the gaps counts, it ends up at the step that needs it.
    if (await attempt(changed(steps, step, { time: 0 }))) return false;
    await bisect(1, step.gap, withGap);
    return false;
  }

  for (let before; before !== best;) {
    before = best;
    if (best.seed !== 0) await attempt(cuesOf(best.steps), 0);
    await attempt(cuesOf(best.steps).map((cue) => ({ ...cue, pick: 0 })));
    await attempt(withoutWaiting(cuesOf(best.steps)));
    for (const improve of [takeEarlierValue, skipTimers, moveOutOfTheWay, shortenGap])
      await eachStep(improve);
  }
  return best;
}

function isSimpler(a: Outcome, b: Outcome): boolean {
  const ours = complexityOf(a);
  const theirs = complexityOf(b);
  const first = ours.findIndex((part, index) => part !== theirs[index]);
  return first >= 0 && ours[first]! < theirs[first]!;
}

/** What makes a run hard to follow, the worst first. */
function complexityOf({ steps, length, seed }: Outcome): number[] {
  const told = steps.slice(0, length);
  const sum = (of: (step: Step) => number): number => told.reduce((total, step) => total + of(step), 0);
  return [
    sum(({ kind, pick }) => (kind === 'choice' ? pick : 0)),
    length,
    // How far the parties overlap. With one race left and not five, moving any step of it cures the run.
    sum(({ kind, index, parent }) => (parent && kind === 'delay' ? index - parent.index - 1 : 0)),
    sum(({ time }) => time),
    seed,
  ];
}
