import type { Outcome } from '../outcome.js';
import type { Step } from '../step.js';
import { cuesOf, inTime, postponed, rivalsOf, type Cue } from './script.js';
import { shifted } from './simplify.js';
import { bisect, type Trials } from './trials.js';

/** A story has no more events than this. */
const MOST_LINES = 10;
/** If a label that matters comes up no more often than this, the story has it each time. */
const FEW = 3;

/** The steps that a failure depends on, by their index: those that cure the run if they are changed. */
export async function whatMatters(run: Outcome, trials: Trials): Promise<Set<number>> {
  const { steps, seed } = run;
  const told = steps.slice(0, run.length);
  const cures = async (cues: readonly Cue[]): Promise<boolean> =>
    !trials.areSpent && !(await trials.failing(seed, cues));
  const matter = new Set<Step>(run.failure?.steps);
  /** For each step, the rivals that it, or a step that follows from it, must not let pass. */
  const beaten = new Map<Step | undefined, Set<Step>>();

  async function valueMatters(step: Step): Promise<boolean> {
    for (const pick of new Set([1, step.options - 1]))
      if (step.options > 1 && (await cures(cuesOf(steps).with(step.index, { step, time: 0, pick }))))
        return true;
    return false;
  }

  /** The first rival that cures the run by going ahead of `step`, or `step` itself if its taking longer does. */
  async function firstCure(step: Step): Promise<Step | undefined> {
    const rivals = [step, ...rivalsOf(steps, step)];
    const curesBehind = (index: number): Promise<boolean> =>
      cures(
        postponed(steps, step, rivals[index] as Step).map((cue) => ({ ...cue, isApart: cue.step === step })),
      );
    // Holding up a party's early steps holds up its later ones too. That alone does not make them matter.
    const known = rivals.findIndex((rival) => beaten.get(step)?.has(rival));
    const last = (known < 0 ? rivals.length : known) - 1;
    return (await curesBehind(last)) ? rivals[await bisect(0, last, curesBehind)] : undefined;
  }

  for (const step of told.toReversed()) {
    if (step.kind === 'choice') {
      if (step.pick > 0 || (await valueMatters(step))) matter.add(step);
      continue;
    }
    const rival = await firstCure(step);
    if (rival) matter.add(step).add(rival);
    if (rival === step) for (const timer of timersAt(step.time, told)) matter.add(timer);
    if (step.gap > 0 || (step.cancelled && (await cures(inTime(steps, step, step.cancelled)))))
      matter.add(step);
    const rivals = [
      ...(beaten.get(step.parent) ?? []),
      ...(beaten.get(step) ?? []),
      ...(rival ? [rival] : []),
    ];
    beaten.set(step.parent, new Set(rivals));
  }
  return matter.size > 0 ? withContext(told, matter) : lastOf(told);
}

const timersAt = (instant: number, steps: readonly Step[]): Step[] =>
  steps.filter(({ kind, time }) => kind === 'timer' && time === instant).slice(-FEW);

/** For a run that no experiment explains. */
export const lastOf = (steps: readonly Step[]): Set<number> => indexesOf(steps.slice(-MOST_LINES / 2));

function withContext(told: readonly Step[], matter: ReadonlySet<Step>): Set<number> {
  // Choices that went the ordinary way are the first to go, and then the earliest steps.
  const isOrdinary = ({ kind, pick }: Step): number => Number(kind === 'choice' && pick === 0);
  const core = [...matter].sort((a, b) => isOrdinary(a) - isOrdinary(b) || b.index - a.index);
  const ordinary = core.filter(isOrdinary);
  const kept = ordinary.length > FEW ? core.slice(0, -ordinary.length) : core;
  const context = kept.flatMap(({ kind, key }) => {
    const namesakes = told.filter((step) => step.key === key);
    return kind === 'delay' && namesakes.length <= FEW ? namesakes : [];
  });
  const all = [...new Set([...kept, ...context])];
  return all.length > 0 ? indexesOf(all.slice(0, MOST_LINES)) : lastOf(told);
}

const indexesOf = (steps: readonly Step[]): Set<number> => new Set(steps.map(({ index }) => index));

/** Moves the steps that are `shown` a millisecond apart, so that a story has a tie only if the failure needs one. */
export async function spacedOut(run: Outcome, shown: ReadonlySet<number>, trials: Trials): Promise<Outcome> {
  const orderOf = ({ steps, length }: Outcome): string =>
    JSON.stringify([length, steps.map(({ key }) => key)]);
  let lastTime = 0;
  for (const index of [...shown].sort((a, b) => a - b)) {
    const step = run.steps[index] as Step;
    if (step.kind === 'delay' && step.time === lastTime && index < run.length) {
      const spaced = await trials.failing(run.seed, shifted(run.steps, step, 1));
      if (spaced && orderOf(spaced) === orderOf(run)) run = spaced;
    }
    lastTime = (run.steps[index] as Step).time;
  }
  return run;
}
