import { expect, it } from 'vitest';
import { BATCHES } from './batches.js';

// The benchmark has the times.
it.each(Object.entries(BATCHES))('loses none of 1,000 calls to %s', async (_, run) => {
  const { lost, refused, time } = await run(64);
  console.log(`${lost} lost and ${refused} refused, in ${time.toFixed(2)} times the least time.`);
  expect([lost, refused > 0]).toEqual([0, true]);
});
