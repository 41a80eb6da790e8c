import { anyOf, below, type Random } from './random.js';

const SECOND = 1000;
const MINUTE = 60_000;
const HOUR = 3_600_000;

/** Where nothing else bounds a delay, one of these does. */
const HORIZONS = [SECOND, MINUTE, MINUTE, 2 * HOUR, 48 * HOUR];

/** Programs compare times with numbers like these, with no timer that would give them away. */
const ROUND = [
  ...[10, 20, 50, 100, 200, 250, 300, 500],
  ...[SECOND, MINUTE, HOUR].flatMap((unit) => [1, 2, 3, 5, 10, 15, 24, 30].map((count) => count * unit)),
];

/** How much longer a delay takes that has lasted `lasted` already. After `room`, a timer or another delay is due. */
export function anyGap(random: Random, lasted: number, room: number): number {
  const most = room < Infinity ? room : anyOf(random, HORIZONS);
  switch (anyOf(random, ['last', 'last', 'edge', 'round', 'round', 'even', 'even', 'scaled'])) {
    case 'last':
      return most;
    case 'edge':
      return anyOf(random, [1, most - 1]);
    case 'round': {
      const gaps = ROUND.map((ms) => ms - lasted).filter((gap) => gap > 0 && gap <= most);
      return gaps.length > 0 ? anyOf(random, gaps) + anyOf(random, [-1, 0, 0, 1]) : below(random, most + 1);
    }
    case 'even':
      return below(random, most + 1);
    case 'scaled':
      return Math.floor((most + 1) ** random());
  }
}
