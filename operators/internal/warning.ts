import { warn } from '../../src/platform/report.js';

/** The returned function warns in the name of `operator`, at its first call only. */
export function oneWarning(operator: string): (text: string) => void {
  let hasWarned = false;
  return (text) => {
    if (hasWarned) return;
    hasWarned = true;
    warn(`${operator} ${text}`);
  };
}
