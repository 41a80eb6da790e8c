import { figure, spreads, table, withSpread, type Spread } from './sample.js';

const QUEUES = ['@henrygd/queue', 'fastq', 'p-limit', 'p-queue'];
const ROUNDS = 7;

const WORKLOADS: [workload: string, size: number, peers: string[], unit: string, title: string][] = [
  ['stall', 1000, QUEUES, 'ms', 'Longest stall while 1,000 tasks of 0.25 ms drain'],
  ['heap', 100_000, QUEUES, 'B', 'Heap for each waiting task'],
  ['burst', 50_000, QUEUES, 'µs', '50,000 tasks at once, on a new queue'],
  ['reused', 50_000, QUEUES, 'µs', 'The same, on a reused queue'],
  ['sequence', 50_000, QUEUES, 'µs', '50,000 tasks, one after another'],
  ['collected', 50_000, ['fastq'], 'µs', '50,000 tasks at once, after a full collection'],
  ['priorities', 20_000, ['p-queue'], 'µs', '20,000 tasks over 100 priorities'],
  ['map', 50_000, ['mergeMap'], 'µs', '`dispatchMap` over 50,000 values'],
  ['firstReceiveOn', 5000, ['asapScheduler'], 'µs', '`receiveOn` over 5,000 values, first run'],
  ['receiveOn', 5000, ['asapScheduler'], 'µs', '`receiveOn`, once warm'],
  ['firstObserveOn', 5000, ['asapScheduler'], 'µs', '`observeOn` over 5,000 values, first run'],
  ['coldObserveOn', 5000, ['asapScheduler'], 'µs', 'The same, median of the first five'],
  ['observeOn', 5000, ['asapScheduler'], 'µs', 'The same, once warm'],
];

export interface Race {
  title: string;
  unit: string;
  /** Ours first. Lower is better. */
  results: (Spread & { name: string })[];
}

export function race(): Race[] {
  return WORKLOADS.map(([workload, size, peers, unit, title]) => {
    const names = ['rx-dispatch', ...peers];
    const trials = names.map((name) => ({ workload, name, size }));
    return {
      title,
      unit,
      results: spreads(trials, ROUNDS).map((each, index) => ({ ...each, name: names[index]! })),
    };
  });
}

export function speedTables(races: Race[]): string {
  const isOfQueues = ({ results }: Race) => results.length > 2;
  const queues = table(
    ['Workload', 'rx-dispatch', ...QUEUES],
    races
      .filter(isOfQueues)
      .map(({ title, unit, results }) => [`${title}, ${unit}`, ...results.map((each) => withSpread(each))]),
  );
  const pairs = table(
    ['Workload', 'rx-dispatch', 'Peer', 'Its time', 'Times as fast'],
    races
      .filter((each) => !isOfQueues(each))
      .map(({ title, unit, results: [ours, peer] }) => [
        `${title}, ${unit}`,
        withSpread(ours!),
        peer!.name,
        withSpread(peer!),
        figure(peer!.median / ours!.median),
      ]),
  );
  return `${queues}\n\n${pairs}`;
}
