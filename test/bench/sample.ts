import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const workloads = fileURLToPath(new URL('workloads.js', import.meta.url));

export interface Trial {
  workload: string;
  name: string;
  size: number;
  flags?: string[];
}

export interface Spread {
  least: number;
  median: number;
  most: number;
}

/** Runs each trial in a process of its own, taking turns for `rounds`. */
export function spreads(trials: Trial[], rounds: number): Spread[] {
  const results = trials.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    trials.forEach(({ workload, name, size, flags = [] }, index) => {
      const output = execFileSync(process.execPath, [
        '--expose-gc',
        ...flags,
        workloads,
        workload,
        name,
        String(size),
      ]);
      results[index]!.push(Number(String(output)));
    });
  }
  return results.map(spreadOf);
}

export function spreadOf(values: number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  return { least: sorted[0]!, median: sorted[sorted.length >> 1]!, most: sorted.at(-1)! };
}

export const withSpread = ({ least, median, most }: Spread, unit = '') =>
  `${figure(median)}${unit && ` ${unit}`} (${figure(least)}–${figure(most)})`;

export const table = (head: string[], rows: string[][]) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export const figure = (value: number) =>
  value >= 100 ? Math.round(value).toLocaleString('en') : value.toPrecision(value >= 1 ? 3 : 2);
