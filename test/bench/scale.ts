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

export function growthTable() {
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
