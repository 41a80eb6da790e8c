import type { Cost, Meter } from '../engine/meter.js';
import { anObject, check, numberRule, rule, show, type Rule } from './check.js';

export const anAmount = /* @__PURE__ */ numberRule(
  'a finite number from 0 up',
  (value) => value >= 0 && value < Infinity,
);

/** A `Map` has no entries that an object has, and would cost nothing. */
export const aCost: Rule = /* @__PURE__ */ rule(
  'an object of amounts by unit, such as { tokens: 100 }',
  (value) => !anObject(value) && !(Symbol.iterator in (value as object)),
);

/**
 * Checks a cost against the meters that are to count it, and returns a copy that nobody can change. An estimate must be
 * known. A real cost may not be, as when an answer lacks its usage, and the copy then leaves that unit out.
 */
export function checkedCost(
  where: string,
  cost: unknown,
  meters: readonly Meter[],
  amounts: 'must be known' | 'may be unknown' = 'must be known',
): Cost {
  check(where, 'cost', cost, aCost);
  const copy = { ...(cost as Record<string, unknown>) };
  for (const [unit, amount] of Object.entries(copy)) {
    if (amounts === 'may be unknown' && (amount === undefined || amount === null)) delete copy[unit];
    else check(where, `cost.${unit}`, amount, anAmount);
    if (meters.some((meter) => meter.unit === unit || meter.alsoCounts?.includes(unit))) continue;
    const units = [...new Set(meters.flatMap((meter) => meter.unit ?? meter.alsoCounts ?? []))]
      .map(show)
      .join(' or ');
    throw new TypeError(
      `${where}: "cost" has the unit ${show(unit)}, which no quota here or in a target counts. ` +
        (units ? `Use ${units}.` : 'Give the queue a Quota with that "unit".'),
    );
  }
  return Object.freeze(copy as Cost);
}
