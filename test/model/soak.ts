// npm run test:soak -- [programs] [first seed]
import fc from 'fast-check';
import { engineMatchesModel } from './property.js';

const BATCH = 10_000;
const total = Number(process.argv[2] ?? 1_000_000);
let seed = Number(process.argv[3] ?? 1000);
const began = Date.now();

for (let done = 0; done < total; seed++) {
  const numRuns = Math.min(BATCH, total - done);
  await fc.assert(engineMatchesModel, { seed, numRuns });
  done += numRuns;
  console.log(
    `${done} programs passed, 0 failed (seed ${seed}, ${Math.round((Date.now() - began) / 1000)} s)`,
  );
}
