import { show } from '../common/check.js';
import type { Step } from './step.js';

/** Why a run has failed. */
export interface Failure {
  readonly kind: 'error' | 'unhandled' | 'leak' | 'hang' | 'endless';
  /** What was thrown, or an error that stands for the other kinds. */
  readonly error: unknown;
  /** How a story ends. */
  readonly text: string;
  /** The steps that the text speaks of. */
  readonly steps?: readonly Step[];
}

/** A failure of a run that threw nothing. */
export function fault(kind: Failure['kind'], title: string, details: readonly string[]): Failure {
  const text = [title, ...details].join('\n  ');
  return { kind, error: new Error(text), text };
}

export const thrown = (kind: Failure['kind'], title: string, error: unknown): Failure => ({
  kind,
  error,
  text: `${title}: ${isError(error) ? `${error.name}: ${error.message}` : show(error)}`,
});

/** Whether two runs have met one bug. An assertion's message differs with the values, so its place counts instead. */
export const isSame = (a: Failure, b: Failure | undefined): boolean =>
  a.kind === b?.kind && (a.text === b.text || placeOf(a.error) === placeOf(b.error));

/** Not `instanceof`, since Jest's errors are of another realm. */
const isError = (value: unknown): value is Error => typeof (value as Error | undefined)?.message === 'string';

/** Two frames of the user's, since the first may be in a helper that all assertions share. */
function placeOf(error: unknown): unknown {
  if (!isError(error)) return typeof error;
  const frames = String(error.stack).match(/^\s+at (?!async ).*|^.*@.*:\d+$/gm) ?? [];
  return (
    error.name +
    frames
      .filter((frame) => !/node_modules|node:|<anonymous>\)/.test(frame))
      .slice(0, 2)
      .join()
  );
}
