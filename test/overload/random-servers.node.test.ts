// The benchmark has 1,000 of these servers, and their times. Set SEED and RUNS for others.
import { expect, it, vi } from 'vitest';
import { randomFrom } from '../../src/explore/choosers/random.js';
import { useFakeTime } from '../support/fake-time.js';
import { requests } from './clients.js';
import { randomServer } from './random-servers.js';
import { runBatch } from './servers.js';

const warnings = useFakeTime();

const { SEED = 1, RUNS = 6 } = process.env;
const seeds = Array.from({ length: Number(RUNS) }, (_, index) => Number(SEED) + index);

/** One of this server's ten clients goes unserved for over five minutes. */
const CROWDED = 3663;

const servers = [...seeds, CROWDED].map(randomServer);

it.each(servers)('loses no call: $name', async ({ model, batch }) => {
  vi.spyOn(Math, 'random').mockImplementation(randomFrom(-batch.seed));
  const client = requests({ concurrency: batch.concurrency });
  const { lost } = await runBatch(model, batch, client, () => vi.advanceTimersByTimeAsync(24 * 3_600_000));
  expect([lost, warnings]).toEqual([0, []]);
});
