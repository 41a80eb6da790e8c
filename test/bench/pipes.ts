import { figure, spreads, table, withSpread } from './sample.js';

export const pipeTables = () => [heapTable(), timeTable(), steadyTable()].join('\n\n');

const WAYS = {
  plain: 'Peak live heap of three stages',
  share: 'The same behind `share`, beside a quick sink',
  groupBy: 'The same in each of 100 groups of `groupBy`',
};

function heapTable() {
  const flags = ['--max-old-space-size=128'];
  const rows = Object.entries(WAYS).map(([name, title]) => {
    const trials = [1_000_000, 10_000_000].map((size) => ({ workload: 'pipePeak', name, size, flags }));
    return [title, ...spreads(trials, 1).map(({ median }) => `${figure(median)} MB`)];
  });
  return table(['Under a 128 MB heap', '1,000,000 items', '10,000,000 items'], rows);
}

const RACES = [
  ['An item through three stages', 'pipeItem', 100_000, 'rx-dispatch', 'p-map'],
  ['The same, in order', 'pipeItem', 100_000, 'rx-dispatch, in order', 'p-map, in order'],
  ['The same, with `batchMap`s of 100', 'pipeItem', 100_000, 'rx-dispatch, in batches', 'p-map'],
  ['A key, in batches of 1,000', 'pipeKey', 500_000, 'rx-dispatch', 'DataLoader'],
  ['The same', 'pipeKey', 500_000, 'rx-dispatch', 'DataLoader, no cache'],
] as const;

function timeTable() {
  const rows = RACES.map(([title, workload, size, ...names]) => {
    const [ours, peer] = spreads(
      names.map((name) => ({ workload, name, size })),
      7,
    );
    return [title, withSpread(ours!), names[1], withSpread(peer!), (peer!.median / ours!.median).toFixed(2)];
  });
  return table(['µs for each', 'rx-dispatch', 'Peer', 'Its time', 'Times as fast'], rows);
}

const BATCHERS = {
  'rx-dispatch': '`batched`',
  DataLoader: 'DataLoader under p-limit',
  ...Object.fromEntries(
    [10, 25, 50].map((ms) => [`bufferTime(${ms})`, `\`bufferTime(${ms})\` with \`mergeMap\``]),
  ),
};

function steadyTable() {
  const rows = Object.entries(BATCHERS).map(([name, title]) => {
    const trials = ['steadyCalls', 'steadyWait'].map((workload) => ({ workload, name, size: 1000 }));
    return [title, ...spreads(trials, 3).map((spread) => withSpread(spread))];
  });
  return table(['1,000 keys, one a millisecond', 'Calls made', 'Longest wait, ms'], rows);
}
