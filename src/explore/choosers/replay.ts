import { rule } from '../../common/check.js';
import type { Step } from '../step.js';
import { Plain } from './plain.js';

export type Decision = Pick<Step, 'pick' | 'gap'>;

/** All that is needed to repeat a run, and to tell its story again. */
export interface Recording {
  readonly seed: number;
  readonly decisions: readonly Decision[];
  /** The steps that the story has, by their index. */
  readonly shown: ReadonlySet<number>;
}

/** Follows recorded decisions. If the scenario has changed, it takes the nearest that can be had. */
export class Replay extends Plain {
  #made = 0;
  #last: Decision | undefined;

  constructor(
    seed: number,
    private readonly decisions: readonly Decision[],
  ) {
    super(seed);
  }

  override next(open: readonly Step[], pending: readonly Step[]): number {
    return this.#pick(open.length) ?? super.next(open, pending);
  }

  override gap(delay: Step, time: number, room: number): number {
    return this.#last?.gap ?? super.gap(delay, time, room);
  }

  override value(choice: Step): number {
    return this.#pick(choice.options) ?? super.value(choice);
  }

  #pick(options: number): number | undefined {
    this.#last = this.decisions[this.#made++];
    return this.#last && Math.min(this.#last.pick, options - 1);
  }
}

// The text is "v1:", the seed, and for each step ".", its pick, "+" and its gap if it has one, "!" if the story has
// it, and "x" and a count if the same follows.
const FORMAT = /^v1:\d{1,10}(\.\d{1,9}(\+\d{1,16})?!?(x\d{1,5})?)*$/;

export const aReplay = /* @__PURE__ */ rule(
  'the `replay` of an earlier failure',
  (value) => typeof value === 'string' && FORMAT.test(value),
);

export function encode({ seed, decisions, shown }: Recording): string {
  const runs: { word: string; count: number }[] = [];
  decisions.forEach(({ pick, gap }, index) => {
    const word = `.${pick}${gap > 0 ? `+${gap}` : ''}${shown.has(index) ? '!' : ''}`;
    const last = runs.at(-1);
    if (last?.word === word) last.count++;
    else runs.push({ word, count: 1 });
  });
  return `v1:${seed}${runs.map(({ word, count }) => (count > 1 ? `${word}x${count}` : word)).join('')}`;
}

export function decode(text: string): Recording {
  const decisions: Decision[] = [];
  const shown = new Set<number>();
  for (const [, pick, gap = 0, mark, count = 1] of text.matchAll(/\.(\d+)(?:\+(\d+))?(!)?(?:x(\d+))?/g)) {
    for (let left = Number(count); left > 0; left--) {
      if (mark) shown.add(decisions.length);
      decisions.push({ pick: Number(pick), gap: Number(gap) });
    }
  }
  return { seed: parseInt(text.slice('v1:'.length)), decisions, shown };
}
