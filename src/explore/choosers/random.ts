/** Gives numbers from 0 up to, but not including, 1. */
export type Random = () => number;

/** A counter, scrambled as in MurmurHash3's last step. Seeds that are close give streams that are not. */
export function randomFrom(seed: number): Random {
  let counter = scramble(scramble(seed / 2 ** 32) ^ seed);
  return () => scramble((counter = (counter + 0x9e3779b9) | 0)) / 2 ** 32;
}

function scramble(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** A whole number from 0 to `count - 1`. */
export const below = (random: Random, count: number): number => Math.floor(random() * count);

/** One of `items`. List one twice to double its chance. */
export const anyOf = <const T>(random: Random, items: readonly T[]): T =>
  items[below(random, items.length)] as T;

/** The index of one of `items`, each with a chance in proportion to its weight. */
export function byWeight<T>(random: Random, items: readonly T[], weightOf: (item: T) => number): number {
  const weights = items.map(weightOf);
  let left = random() * weights.reduce((sum, weight) => sum + weight);
  return weights.findIndex((weight) => (left -= weight) < 0);
}
