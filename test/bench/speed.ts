import { figure, sample, table, verdict } from './sample.js';

const PEERS = ['fastq', 'p-limit', 'p-queue', 'bottleneck'];
/** It waits on timers between tasks, and would take minutes at the others' size. */
const BOTTLENECK_SIZE = 50;

const workloads = [
  {
    workload: 'burst',
    title: '50,000 `run` calls at once, concurrency 8',
    size: 50_000,
    peers: PEERS,
    unit: 'µs',
    target: 1.5,
  },
  {
    workload: 'collected',
    title: 'The same, each time after a full collection',
    size: 50_000,
    peers: PEERS.slice(0, 3),
    unit: 'µs',
  },
  {
    workload: 'sequence',
    title: '50,000 `await run`, one after another',
    size: 50_000,
    peers: PEERS,
    unit: 'µs',
    target: 0.5,
  },
  {
    workload: 'priorities',
    title: '20,000 tasks over 100 priorities',
    size: 20_000,
    peers: ['p-queue'],
    unit: 'µs',
    target: 4,
  },
  {
    workload: 'map',
    title: '`dispatchMap` over 50,000 values, concurrency 8',
    size: 50_000,
    peers: ['mergeMap'],
    unit: 'µs',
    target: 1.5,
  },
  {
    workload: 'observeOn',
    title: '`observeOn` over 5,000 values',
    size: 5000,
    peers: ['asapScheduler'],
    unit: 'µs',
    target: 1,
  },
  {
    workload: 'heap',
    title: 'Heap for each waiting `run` task',
    size: 100_000,
    peers: PEERS.slice(0, 3),
    unit: 'B',
    target: 1.8,
  },
  {
    workload: 'stall',
    title: 'Longest stall while 2,000 tasks of 0.25 ms drain',
    size: 2000,
    peers: PEERS.slice(0, 3),
    unit: 'ms',
    target: 20,
  },
];

export interface Race {
  title: string;
  unit: string;
  target?: number | undefined;
  /** Ours first. Lower is better. */
  results: { name: string; value: number }[];
}

export function race(): Race[] {
  return workloads.map(({ workload, size, peers, ...rest }) => {
    const names = ['rx-dispatch', ...peers];
    const trials = names.map((name) => ({
      workload,
      name,
      size: name === 'bottleneck' ? BOTTLENECK_SIZE : size,
    }));
    return { ...rest, results: sample(trials, 11).map((value, index) => ({ name: names[index]!, value })) };
  });
}

export function speedTable(races: Race[]) {
  return table(
    ['Workload', 'rx-dispatch', 'Peers', 'Best peer ÷ ours', 'Target'],
    races.map(({ title, unit, target, results: [ours, ...peers] }) => {
      const ratio = Math.min(...peers.map(({ value }) => value)) / ours!.value;
      const others = peers.map(({ name, value }) => `${name} ${figure(value)}`).join(', ');
      return [
        title,
        `${figure(ours!.value)} ${unit}`,
        others,
        `${figure(ratio)}×`,
        target ? `${target}×, ${verdict(ratio >= target)}` : '',
      ];
    }),
  );
}
