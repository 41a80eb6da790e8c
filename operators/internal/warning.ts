import { guarded } from '../../src/platform/report.js';

/** Tells the programmer of values that an operator loses with no error. The returned function warns only once. */
export function oneWarning(operator: string): (text: string) => void {
  let hasWarned = false;
  return (text) => {
    if (hasWarned) return;
    hasWarned = true;
    // Some test set-ups make `console.warn` throw.
    guarded(() => console.warn(`rx-dispatch: ${operator} ${text}`));
  };
}
