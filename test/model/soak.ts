// npm run test:soak -- [order|features|priorities] [programs] [first seed]
import fc from 'fast-check';
import { checkFeatures } from './features/property.js';
import { prioritiesMatchModel } from './priorities/property.js';
import { engineMatchesModel } from './property.js';

const MODELS = {
  order: (seed: number, numRuns: number) => fc.assert(engineMatchesModel, { seed, numRuns }),
  features: checkFeatures,
  priorities: (seed: number, numRuns: number) => fc.assert(prioritiesMatchModel, { seed, numRuns }),
};
const BATCH = 10_000;

const args = process.argv.slice(2);
const names = args[0] !== undefined && args[0] in MODELS ? args.splice(0, 1) : Object.keys(MODELS);
const [total = 1_000_000, firstSeed = 1000] = args.map(Number);
if (!(total > 0) || !Number.isInteger(firstSeed))
  throw new Error(
    `Expected [order|features|priorities] [programs] [first seed], and got "${args.join(' ')}".`,
  );

for (const name of names as (keyof typeof MODELS)[]) {
  const began = Date.now();
  for (let done = 0, seed = firstSeed; done < total; seed++) {
    const numRuns = Math.min(BATCH, total - done);
    await MODELS[name](seed, numRuns);
    done += numRuns;
    const seconds = Math.round((Date.now() - began) / 1000);
    console.log(`${name}: ${done} programs passed, 0 failed (seed ${seed}, ${seconds} s)`);
  }
}
