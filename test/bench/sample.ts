import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const workloads = fileURLToPath(new URL('workloads.js', import.meta.url));

export interface Trial {
  workload: string;
  name: string;
  size: number;
  flags?: string[];
}

/** Runs each trial in a process of its own, taking turns for `rounds`, and gives each one's median. */
export function sample(trials: Trial[], rounds: number): number[] {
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
  return results.map((values) => values.sort((a, b) => a - b)[values.length >> 1]!);
}

export const table = (head: string[], rows: string[][]) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export const figure = (value: number) =>
  value >= 100 ? Math.round(value).toLocaleString('en') : value.toPrecision(value >= 1 ? 3 : 2);

export const verdict = (isMet: boolean) => (isMet ? 'met' : '**missed**');
