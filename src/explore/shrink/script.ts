import { indexOfLeast, Plain } from '../choosers/plain.js';
import type { Step } from '../step.js';

/** What is to become of one step of an earlier run. */
export interface Cue {
  readonly step: Step;
  /** The time to aim for, if it is a delay. */
  readonly time: number;
  /** The value to give, if it is a choice. */
  readonly pick: number;
}

export const cuesOf = (steps: readonly Step[]): Cue[] =>
  steps.map((step) => ({ step, time: step.time, pick: step.pick }));

/**
 * Follows an edited list of an earlier run's steps. An edit changes what is open at each later point, so a step is
 * known by its key and its parent, and not by its place as in a replay. Steps that are new go last.
 */
export class Script extends Plain {
  /** The places in `cues` of each key. */
  readonly #free = new Map<string, number[]>();
  readonly #places = new Map<Step, number>();

  constructor(
    seed: number,
    private readonly cues: readonly Cue[],
  ) {
    super(seed);
    const oldestFirst = [...cues.entries()].sort(([, a], [, b]) => a.step.nth - b.step.nth);
    for (const [place, { step }] of oldestFirst) {
      if (!this.#free.has(step.key)) this.#free.set(step.key, []);
      this.#free.get(step.key)?.push(place);
    }
  }

  override next(open: readonly Step[], pending: readonly Step[]): number {
    const first = pending[indexOfLeast(pending, (a, b) => this.#placeOf(a) - this.#placeOf(b))] as Step;
    if (this.#placeOf(first) === Infinity) return super.next(open, pending);
    // If it cannot be next yet, only what stands in its way goes before it.
    return open.includes(first) ? open.indexOf(first) : indexOfLeast(open, (a, b) => a.latest - b.latest);
  }

  override gap(delay: Step, time: number, room: number): number {
    const cue = this.#cueOf(delay);
    return cue ? cue.time - time : super.gap(delay, time, room);
  }

  override value(choice: Step): number {
    return Math.min(this.#cueOf(choice)?.pick ?? super.value(choice), choice.options - 1);
  }

  #cueOf(step: Step): Cue | undefined {
    return this.cues[this.#placeOf(step)];
  }

  #placeOf(step: Step): number {
    if (!this.#places.has(step)) this.#places.set(step, this.#claim(step));
    return this.#places.get(step) as number;
  }

  #claim({ key, parent, nth }: Step): number {
    const free = this.#free.get(key) ?? [];
    const find = (test: (old: Step) => boolean): number =>
      free.findIndex((place) => test(this.cues[place]!.step));
    const oldParent = parent && (this.#cueOf(parent)?.step ?? parent);
    let found = find((old) => old.parent === oldParent);
    // A task that waited for a slot is begun by whichever step frees one.
    if (found < 0) found = find((old) => old.nth === nth);
    return found < 0 ? Infinity : (free.splice(found, 1)[0] as number);
  }
}

/** The later ticks of an interval are not moved, or trying each would use up a search's trials. */
const TRIED_TICKS = 10;

/** The later delays and timers that do not follow from `step`. Each could have come before it. */
export function rivalsOf(steps: readonly Step[], step: Step): Step[] {
  if (step.kind === 'timer' && step.parent?.key === step.key && step.nth > TRIED_TICKS) return [];
  const party = partyFrom(steps, step);
  return steps.slice(step.index).filter((each) => each.kind !== 'choice' && !party.has(each));
}

/** Cues in which `step`, and all that follows from it, waits until `rival` has happened. */
export function postponed(steps: readonly Step[], step: Step, rival: Step): Cue[] {
  const party = partyFrom(steps, step);
  const between = steps.slice(step.index, rival.index + 1);
  return cuesOf([
    ...steps.slice(0, step.index),
    ...between.filter((each) => !party.has(each)),
    ...between.filter((each) => party.has(each)),
    ...steps.slice(rival.index + 1),
  ]);
}

/** Cues in which `step`, and all that follows from it, goes before the step at `index`, and does not wait. */
export function hastened(steps: readonly Step[], step: Step, index: number): Cue[] {
  const party = partyFrom(steps, step);
  const later = steps.slice(index);
  return [
    ...cuesOf(steps.slice(0, index)),
    ...withoutWaiting(cuesOf(later.filter((each) => party.has(each)))),
    ...cuesOf(later.filter((each) => !party.has(each))),
  ];
}

export const withoutWaiting = (cues: readonly Cue[]): Cue[] => cues.map((cue) => ({ ...cue, time: 0 }));

/** Cues in which `first`, and all that comes after it, is `by` later. */
export const shifted = (steps: readonly Step[], first: Step, by: number): Cue[] =>
  cuesOf(steps).map((cue) => (cue.step.index < first.index ? cue : { ...cue, time: cue.time + by }));

/** Cues in which only `step` differs. */
export const changed = (steps: readonly Step[], step: Step, change: Partial<Cue>): Cue[] =>
  cuesOf(steps).map((cue) => (cue.step === step ? { ...cue, ...change } : cue));

/** Cues in which the delay that `step` has cancelled ends just before it. */
export const inTime = (steps: readonly Step[], { index }: Step, cancelled: Step): Cue[] =>
  cuesOf(steps.toSpliced(index, 0, cancelled));

/** `first`, and all that follows from it. */
export function partyFrom(steps: readonly Step[], first: Step): Set<Step> {
  const party = new Set([first]);
  for (const step of steps.slice(first.index)) if (step.parent && party.has(step.parent)) party.add(step);
  return party;
}
