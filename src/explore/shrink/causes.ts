import type { Outcome } from '../outcome.js';
import type { Step } from '../step.js';
import { changed, hastened, inTime, partyFrom, postponed, rivalsOf, shifted, type Cue } from './script.js';
import { bisect, type Trials } from './trials.js';

/** So many rivals are tried one by one, since a step that is held up for longer may get into another race. */
const NEAR_RIVALS = 3;

/** A choice that is made more often than this is of interest only where it has an unusual value. */
const FEW_CHOICES = 3;
/** A party that does this many things, one after another, is first tried as a whole. */
const LONG_CHAIN = 8;

/** The steps that a failure depends on: each is changed in turn, to see whether that cures the run. */
export async function causesOf({ steps, length, seed }: Outcome, trials: Trials): Promise<Set<Step>> {
  const cures = async (cues: readonly Cue[]): Promise<boolean> =>
    !trials.areSpent && !(await trials.failing(seed, cues));

  const frequent = new Set(steps.filter(({ nth }) => nth > FEW_CHOICES).map(({ key }) => key));

  async function ofChoice(step: Step): Promise<Step[]> {
    if (step.pick > 0) return [step];
    if (frequent.has(step.key)) return [];
    for (const pick of new Set([1, step.options - 1]))
      if (step.options > 1 && (await cures(changed(steps, step, { pick })))) return [step];
    return [];
  }

  async function ofTiming(step: Step): Promise<Step[]> {
    if (step.cancelled && (await cures(inTime(steps, step, step.cancelled)))) return [step];
    const timer = steps
      .slice(0, step.index)
      .findLast(({ kind, time }) => kind === 'timer' && time === step.time);
    if (step.kind === 'delay' && (await cures(changed(steps, step, { time: step.time + 1 }))))
      return timer ? [step, timer] : [step];
    return step.gap > 0 && (await cures(shifted(steps, step, -step.gap))) ? [step] : [];
  }

  /** The first rival before the index `limit` that cures the run by going ahead of `step`. */
  async function rivalOf(step: Step, limit: number): Promise<Step | undefined> {
    const rivals = rivalsOf(steps, step).filter((each) => each.index < limit && !skipped.has(each));
    const curesBehind = (nth: number): Promise<boolean> => cures(postponed(steps, step, rivals[nth] as Step));
    const last = rivals.length - 1;
    for (let nth = 0; nth <= last && nth < NEAR_RIVALS; nth++) if (await curesBehind(nth)) return rivals[nth];
    if (last < NEAR_RIVALS || !(await curesBehind(last))) return undefined;
    return rivals[await bisect(NEAR_RIVALS, last, curesBehind)];
  }

  /** The long chains of delays that can go first or last, and the run still fails. */
  async function bystanders(): Promise<Set<Step>> {
    const found = new Set<Step>();
    for (const step of steps.slice(0, length)) {
      if (trials.areSpent || step.kind !== 'delay' || step.parent?.key === step.key || found.has(step))
        continue;
      const chain = [...partyFrom(steps, step)].filter(({ kind }) => kind !== 'choice');
      const isChain = chain.every(
        (each, nth) => each.kind === 'delay' && (nth === 0 || each.parent === chain[nth - 1]),
      );
      if (chain.length < LONG_CHAIN || !isChain) continue;
      if (await cures(hastened(steps, step, (step.parent?.index ?? -1) + 1))) continue;
      if (await cures(postponed(steps, step, rivalsOf(steps, step).at(-1) ?? step))) continue;
      for (const each of chain) found.add(each);
    }
    return found;
  }

  const skipped = await bystanders();
  const causes: Step[] = [];
  // To hold up a step is to hold up all that follow from it. So a rival counts only if it comes before theirs.
  const limits = new Map<Step | undefined, number>();
  for (const step of steps.slice(0, length).reverse()) {
    if (step.kind === 'choice') {
      causes.push(...(await ofChoice(step)));
      continue;
    }
    if (trials.areSpent || skipped.has(step)) continue;
    const limit = limits.get(step) ?? Infinity;
    const rival = await rivalOf(step, limit);
    causes.push(...(await ofTiming(step)), ...(rival ? [step, rival] : []));
    limits.set(step.parent, Math.min(limits.get(step.parent) ?? Infinity, rival?.index ?? limit));
  }
  return new Set(causes);
}
