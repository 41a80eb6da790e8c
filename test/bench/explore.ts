// How many runs a search needs for each race, beside fast-check's scheduler, and how many it makes in a second.
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { concatMap, dematerialize, isObservable, lastValueFrom, materialize, pipe } from 'rxjs';
import { explore, ExploreError, type ExploreHelpers, type Scenario } from 'rx-dispatch/explore';
import { Leftovers } from '../../src/explore/leftovers.js';
import { RACES } from '../explore/races.js';
import { spreadOf, table, withSpread } from './sample.js';

const SEEDS = Array.from({ length: 20 }, (_, index) => index + 1);
const RUNS = 1000;

const runsOfOurs = (scenario: Scenario, seed: number): Promise<number> =>
  explore(scenario, { seed, runs: RUNS }).then(
    () => Infinity,
    (error) => (error instanceof ExploreError ? error.runs : Promise.reject(error)),
  );

/** It has no checks for hangs and leaks, so it is lent ours. */
async function runsOfFastCheck(scenario: Scenario, seed: number): Promise<number> {
  const property = fc.asyncProperty(fc.scheduler(), fc.gen(), async (scheduler, generate) => {
    const delay: ExploreHelpers['delay'] = (label) => scheduler.schedule(Promise.resolve(), label);
    const helpers: ExploreHelpers = {
      delay,
      jitter: (label) =>
        pipe(
          materialize(),
          concatMap((each) => delay(label).then(() => each)),
          dematerialize(),
        ),
      choose: (_, values) => values[generate(fc.nat, values.length - 1)]!,
    };
    const leftovers = new Leftovers(() => undefined);
    let hasPassed = false;
    const result = scenario(helpers);
    Promise.resolve(isObservable(result) ? lastValueFrom(result) : result).then(
      () => (hasPassed = true),
      () => {},
    );
    for (await turn(); scheduler.count() > 0; await turn()) await scheduler.waitNext(1);
    const leaks = leftovers.leaks();
    await leftovers.takeBack(turn);
    return hasPassed && leaks.length === 0;
  });
  const { failed, numRuns } = await fc.check(property, { seed, numRuns: RUNS, endOnFailure: true });
  return failed ? numRuns : Infinity;
}

async function cell(runsFor: (seed: number) => Promise<number>): Promise<string> {
  const runs: number[] = [];
  for (const seed of SEEDS) runs.push(await runsFor(seed));
  runs.sort((a, b) => a - b);
  const found = runs.filter(Number.isFinite).length;
  if (found === SEEDS.length) return `${runs[found >> 1]}, at most ${runs.at(-1)}`;
  return found === 0 ? 'not found' : `found on ${found} seeds`;
}

const rows: string[][] = [];
for (const [name, { faulty, needsTime }] of Object.entries(RACES)) {
  const theirs = needsTime ? 'has no time' : await cell((seed) => runsOfFastCheck(faulty, seed));
  rows.push([name, await cell((seed) => runsOfOurs(faulty, seed)), theirs]);
}
console.log(table(['Race', 'Runs for `explore`', 'For `fc.scheduler`'], rows));

const built = (name: string) => import(new URL(`../../dist/${name}.js`, import.meta.url).href);
const [{ SerialQueue }, { explore: builtExplore }] = await Promise.all([built('index'), built('explore')]);

async function deposits({ delay }: ExploreHelpers): Promise<void> {
  const queue = new SerialQueue();
  let balance = 0;
  const deposit = () =>
    queue.run(async () => {
      const seen = balance;
      await delay('save');
      balance = seen + 1;
    });
  await Promise.all([deposit(), delay('second click').then(deposit)]);
  if (balance !== 2) throw new Error('A deposit is lost.');
}

const rates: number[] = [];
for (let round = 0; round < 9; round++) {
  const began = performance.now();
  await builtExplore(deposits, { runs: RUNS });
  rates.push((1000 * RUNS) / (performance.now() - began));
}
console.log(
  `\nTwo deposits on a serial queue, in nine searches: ${withSpread(spreadOf(rates), 'runs a second')}.`,
);
