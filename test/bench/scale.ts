import { figure, sample, table, verdict } from './sample.js';

const SIZES = [30_000, 100_000, 300_000, 1_000_000];
const SHAPES = [
  'plain tasks',
  'random priorities',
  'a barrier every 100',
  'cancelling in random order',
  'a serial child for every 10',
  'rate-limited starts',
  'dispatchMap',
  'orderedMap',
];

const CROWDS = {
  'held children, released together': 500,
  'tasks that await one serial queue': 200,
  'tasks that join one key': 2000,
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

function backlogTable() {
  const rows = SHAPES.map((name) => {
    const costs = sample(
      SIZES.map((size) => ({ workload: 'growth', name, size })),
      3,
    );
    const ratios = [costs[2]! / costs[0]!, costs[3]! / costs[1]!];
    return [
      name,
      ...costs.map(figure),
      ...ratios.map((ratio) => `${figure(ratio)}×`),
      verdict(Math.max(...ratios) <= 2.5),
    ];
  });
  return table(['µs a task', '30k', '100k', '300k', '1M', '30k to 300k', '100k to 1M', 'At most 2.5×'], rows);
}

function steadyTable() {
  const rows = Object.entries(STEADY).map(([name, { size, tasksEach }]) => {
    const sizes = [size, size * 10];
    const [small, large] = sample(
      sizes.map((each) => ({ workload: 'crowdTime', name, size: each })),
      3,
    ).map((ms, index) => (ms * 1000) / (sizes[index]! * tasksEach)) as [number, number];
    return [
      name,
      ...[size, small, large].map(figure),
      `${figure(large / small)}×`,
      verdict(large / small <= 2.5),
    ];
  });
  return table(['Shares and quotas', 'Size', 'µs a task', 'At 10× the size', 'Ratio', 'At most 2.5×'], rows);
}

function crowdTable() {
  const rows = Object.entries(CROWDS).map(([name, size]) => {
    const [small, large, stall] = sample(
      [
        { workload: 'crowdTime', name, size },
        { workload: 'crowdTime', name, size: size * 10 },
        { workload: 'crowdStall', name, size: size * 10 },
      ],
      5,
    ) as [number, number, number];
    const [time, moreTime, longest] = [small, large, stall].map((ms) => `${figure(ms)} ms`) as [
      string,
      string,
      string,
    ];
    return [
      name,
      figure(size),
      time,
      moreTime,
      `${figure(large / small)}×`,
      verdict(large / small <= 25),
      longest,
    ];
  });
  return table(
    ['Many waiting at once', 'Size', 'Time', 'At 10× the size', 'Ratio', 'At most 25×', 'Longest stall'],
    rows,
  );
}

function keptByRetries() {
  const [few, many] = sample(
    [6000, 60_000].map((size) => ({ workload: 'keptByRetries', name: 'hold', size })),
    3,
  ).map(Math.round);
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
    const peaks = sample(
      [size / 10, size].map((each) => ({ workload: 'flat', name, size: each, flags })),
      1,
    );
    return [
      `\`${name}\` over ${size.toLocaleString('en')} ${things}`,
      ...peaks.map((peak) => `${figure(peak)} MB`),
    ];
  });
  return table(['Under a 128 MB heap', 'Peak live heap at a tenth of the size', 'At the full size'], rows);
}
