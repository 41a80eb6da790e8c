import { show } from './check.js';

/** A quota's name, as in "waits for ...". */
export function titleOf(terms: {
  unit?: string | undefined;
  limit: number;
  per: number;
  burst?: number | undefined;
}): string {
  const { unit, limit, per, burst } = terms;
  const bucket = burst === undefined ? '' : `, burst ${burst}`;
  return `the ${unit === undefined ? 'start' : show(unit)} quota (${limit} per ${per} ms${bucket})`;
}
