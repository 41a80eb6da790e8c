import { guarded } from '../../src/platform/report.js';

/** Tells the programmer of values that an operator loses with no error. */
export function warnOfLoss(operator: string, text: string): void {
  // Some test set-ups make `console.warn` throw.
  guarded(() => console.warn(`rx-dispatch: ${operator} ${text}`));
}

/** The returned function calls `warnOfLoss` only once. */
export function oneWarning(operator: string): (text: string) => void {
  let hasWarned = false;
  return (text) => {
    if (hasWarned) return;
    hasWarned = true;
    warnOfLoss(operator, text);
  };
}
