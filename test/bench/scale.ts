import { figure, spreadOf, spreads, table, withSpread, type Spread } from './sample.js';

const SIZES = [30_000, 300_000, 1_000_000];
const SHAPES = [
  'plain tasks',
  'random priorities',
  'a barrier every 100',
  'cancelling in random order',
  'a serial child for every 10',
  'rate-limited starts',
  'a tree for each task',
  'receiveOn',
  'dispatchMap',
  'orderedMap',
  '`batchMap` with `split`, and 1% bad values',
  'calls of `next` that wait on `iterate`',
];

const CROWDS = {
  'held children, released together': 500,
  'tasks that await one serial queue': 200,
  'tasks that join one key': 2000,
  'waiting items that each get a new priority': 20_000,
  'callers of one key that each lower their priority': 20_000,
  'a chain of dependencies that is lifted': 10_000,
  'readers that feed one stage': 1000,
  'work items with dependencies that join one key': 1600,
  '`state$` subscribers, added and removed': 2000,
  'waiting tasks that each lower `quota.limit`': 2000,
  'queues over their backlog at once': 500,
  '`describe()` of children under a full pool': 200,
  'retries in one hold, each on a notifier': 6000,
};

/** The smaller size, and how many tasks crowds.js measures for each unit of size. */
const STEADY = {
  'busy children of a fair queue': { size: 1000, tasksEach: 100 },
  'starts that a full window remembers': { size: 100_000, tasksEach: 2 },
  'small charges that a dear task waits behind': { size: 100_000, tasksEach: 1 },
};

export const growthTables = () => [backlogTable(), steadyTable(), crowdTable(), keptByRetries()].join('\n\n');

const ratio = (large: Spread, small: Spread) => `${figure(large.median / small.median)}×`;

function backlogTable() {
  const rows = SHAPES.map((name) => {
    const costs = spreads(
      SIZES.map((size) => ({ workload: 'growth', name, size })),
      3,
    );
    return [name, ...costs.map((cost) => withSpread(cost)), ratio(costs.at(-1)!, costs[0]!)];
  });
  return table(['µs a task', '30,000', '300,000', '1,000,000', 'Last ÷ first'], rows);
}

function steadyTable() {
  const rows = Object.entries(STEADY).map(([name, { size, tasksEach }]) => {
    const sizes = [size, size * 10];
    const [small, large] = spreads(
      sizes.map((each) => ({ workload: 'crowdTime', name, size: each })),
      3,
    ).map(({ least, median, most }, index) =>
      spreadOf([least, median, most].map((ms) => (ms * 1000) / (sizes[index]! * tasksEach))),
    ) as [Spread, Spread];
    return [name, figure(size), withSpread(small), withSpread(large), ratio(large, small)];
  });
  return table(['Shares and quotas', 'Size', 'µs a task', 'At 10× the size', 'Ratio'], rows);
}

function crowdTable() {
  const rows = Object.entries(CROWDS).map(([name, size]) => {
    const [small, large, stall] = spreads(
      [
        { workload: 'crowdTime', name, size },
        { workload: 'crowdTime', name, size: size * 10 },
        { workload: 'crowdStall', name, size: size * 10 },
      ],
      3,
    ) as [Spread, Spread, Spread];
    return [name, figure(size), withSpread(small), withSpread(large), ratio(large, small), withSpread(stall)];
  });
  return table(['Many waiting at once', 'Size', 'ms', 'At 10× the size', 'Ratio', 'Longest stall, ms'], rows);
}

function keptByRetries() {
  const [few, many] = spreads(
    [6000, 60_000].map((size) => ({ workload: 'keptByRetries', name: 'hold', size })),
    3,
  ).map(({ median }) => Math.round(median));
  return `While that hold lasts, the live heap changes by ${few} B for each of 6,000 retries, and by ${many} B for each of 60,000.`;
}

export function memoryTable() {
  const flags = ['--max-old-space-size=128'];
  const rows = (
    [
      ['dispatchFrom', 10_000_000, 'items'],
      ['KeyedQueues', 1_000_000, 'keys'],
    ] as const
  ).map(([name, size, things]) => {
    const peaks = spreads(
      [size / 10, size].map((each) => ({ workload: 'flat', name, size: each, flags })),
      1,
    );
    return [
      `\`${name}\` over ${size.toLocaleString('en')} ${things}`,
      ...peaks.map(({ median }) => `${figure(median)} MB`),
    ];
  });
  return table(['Under a 128 MB heap', 'Peak live heap at a tenth of the size', 'At the full size'], rows);
}
