import type { Outcome } from './outcome.js';
import type { Step } from './step.js';

/** A label is quoted, so that it cannot pass for a line of the story. */
export function nameOf({ kind, label, nth }: Pick<Step, 'kind' | 'label' | 'nth'>): string {
  if (kind === 'timer') return label;
  return JSON.stringify(label) + (nth > 1 ? ` #${nth}` : '');
}

/** The steps that are `shown`, by their index, and then how the run failed. */
export function tell({ steps, length, failure }: Outcome, shown: ReadonlySet<number>): string {
  const told = steps.filter(({ index }) => shown.has(index));
  const times = told.map(({ index, time }) => (index < length ? `${time} ms` : 'not yet'));
  const width = Math.max(0, ...times.map((time) => time.length));
  const lines = told.map(
    (step, row) => `  ${times[row]?.padStart(width)}  ${describe(step, step.index < length)}`,
  );
  const hidden = length - told.filter(({ index }) => index < length).length;
  if (hidden > 0) lines.push(`  (${hidden} more left out)`);
  return [...lines, failure?.text].join('\n');
}

function describe(step: Step, hasHappened: boolean): string {
  const { kind, detail, since, cancelled } = step;
  const event = detail ? `${nameOf(step)} ${detail}` : nameOf(step);
  if (kind === 'choice' || (kind === 'delay' && !hasHappened)) return event;
  const begun = since > 0 ? ` (begun at ${since} ms)` : '';
  return event + begun + (cancelled && hasHappened ? `, which cancels ${nameOf(cancelled)}` : '');
}
