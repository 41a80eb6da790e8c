// Seeded servers that state no limit, of many kinds and sizes. The pace has not been tuned to any one of them.
import { randomFrom } from '../../src/explore/choosers/random.js';
import {
  atOnce,
  fixedWindows,
  oneLimitedEndpoint,
  perSecond,
  slidingLog,
  timeOfACall,
  type Batch,
  type Model,
} from './servers.js';

export const KINDS = [
  'A bucket',
  'Fixed windows',
  'A sliding log',
  'A sliding log that counts refused calls',
  'A limit on calls at once',
  'One limited endpoint among free ones',
] as const;

const ANSWERS = {
  quick: { work: [5, 100] },
  slow: { work: [1000, 10_000] },
  mixed: { work: [30, 90], slow: { share: 0.1, time: 10_000 } },
} satisfies Record<string, Partial<Model>>;

const MINUTE = 60_000;

export function randomServer(seed: number) {
  const random = randomFrom(seed);
  const pick = <T>(...values: T[]) => values[Math.floor(random() * values.length)]!;
  const anyOrder = (least: number, most: number) => least * (most / least) ** random();

  const kind = KINDS[seed % KINDS.length]!;
  const answers = pick<keyof typeof ANSWERS>('quick', 'quick', 'slow', 'mixed');
  const clients = pick(1, 1, 1, 3, 10, 30);
  // Each client has three calls a minute at least. With less, no client could tell the server from one that is down.
  const rate = anyOrder((3 * clients) / 60, 3000);
  const calls = Math.round(Math.min(2000, Math.max(40 * clients, 100, rate * anyOrder(10, 100))));
  const per =
    rate < 0.5
      ? MINUTE
      : pick(...[1000, 10_000, MINUTE].filter((ms) => ms === 1000 || rate * ms < 1000 * calls));
  const most = Math.max(1, Math.round((rate * per) / 1000));
  const limit = (): Model => {
    switch (kind) {
      case 'A bucket':
        return perSecond(rate, Math.round(anyOrder(1, Math.min(100, calls / 4))), calls);
      case 'Fixed windows':
        return fixedWindows(most, per, calls);
      case 'A sliding log':
        return slidingLog(most, per, calls, false);
      case 'A sliding log that counts refused calls':
        return slidingLog(most, per, calls, true);
      case 'A limit on calls at once':
        return atOnce(
          Math.round(anyOrder(clients, 100)),
          ANSWERS[answers].work,
          calls,
          (ANSWERS[answers] as Partial<Model>).slow,
        );
      case 'One limited endpoint among free ones':
        return oneLimitedEndpoint(pick(3, 10, 30), rate, calls);
    }
  };
  const model: Model = {
    ...limit(),
    ...ANSWERS[answers],
    way: pick<[number, number]>([1, 3], [10, 30], [50, 150]),
  };
  // The last call that a rate lets in has yet to be answered.
  if (kind !== 'A limit on calls at once') model.least += timeOfACall(model);
  const batch: Batch = { concurrency: pick(4, 8, 16, 64, 256), clients, seed };
  const size = kind === 'A limit on calls at once' ? '' : `, ${rate.toPrecision(2)} a second`;
  const name = `${kind}${size}; ${answers} answers; ${clients} x ${batch.concurrency}; ${calls} calls`;
  return { kind, name, model, batch };
}
