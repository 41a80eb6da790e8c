import { canEverStart } from '../../../src/queues/for-operators.js';
import { Batch, type BatchRoute, type Member } from './batch.js';
import type { BatchRules } from './batch-rules.js';

/** A batch that is planned, and has not taken its members from the old batch yet. */
interface Part<T> {
  readonly members: readonly Member<T>[];
  readonly route: BatchRoute<T>;
}

/**
 * The halves of the members that are still wanted, each halved again for as long as no quota could hold its cost.
 *
 * @throws what the user's `cost` throws. The members are still in the old batch then.
 */
export function halvesOf<T>(whole: Batch<T>, rules: BatchRules<T>): Batch<T>[] {
  const parts = partsOf(whole, rules);
  whole.members = [];
  return parts.map(({ members, route }) => {
    const half = new Batch(whole.index, whole.key, route, members);
    half.span = whole.span / parts.length;
    return half;
  });
}

function partsOf<T>(whole: Part<T>, rules: BatchRules<T>): Part<T>[] {
  const wanted = whole.members.filter(({ isWanted }) => isWanted);
  const middle = Math.ceil(wanted.length / 2);
  return [wanted.slice(0, middle), wanted.slice(middle)].flatMap((members) => {
    if (members.length === 0) return [];
    const half = { members, route: rules.routeOf(members.map(({ value }) => value)) };
    return isTooDear(half, rules) ? partsOf(half, rules) : [half];
  });
}

/** Whether a batch costs more than a quota could ever hold, and a smaller batch might not. */
export const isTooDear = <T>({ members, route }: Part<T>, rules: BatchRules<T>): boolean =>
  rules.hasCostFunction && members.length > 1 && !canEverStart(route.core, route.plan);
