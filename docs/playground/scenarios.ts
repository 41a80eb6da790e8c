import { take, timer } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import type { Settings, Simulation } from './simulation.js';

export interface Scenario extends Settings {
  readonly name: string;
  readonly story: string;
  start(simulation: Simulation): void;
}

/** Ticks every `ms` for 15 seconds. */
const every = (ms: number) => timer(0, ms).pipe(take(15_000 / ms));

export const scenarios: Scenario[] = [
  {
    name: 'Downloads',
    story:
      'Requests come a little faster than three slots can take them. Add a slot, and the backlog drains.',
    concurrency: 3,
    rate: 0,
    start: (simulation) => simulation.on(every(200), () => simulation.request()),
  },
  {
    name: 'Readers and a writer',
    story: 'Reads overlap. A write is a barrier: it waits for the older reads, and runs alone.',
    concurrency: 4,
    rate: 0,
    start: (simulation) =>
      simulation.on(every(250), (index) => {
        if (index % 12 === 7) simulation.request('write', simulation.api.barrier);
        else simulation.request('read');
      }),
  },
  {
    name: 'A quota',
    story: 'Slots are free, yet tasks wait: no second may hold more starts than the rate limit allows.',
    concurrency: 6,
    rate: 4,
    start: (simulation) =>
      simulation.on(every(3000), () => {
        for (let count = 0; count < 10; count++) simulation.request();
      }),
  },
  {
    name: 'The token expires',
    story: 'A failure holds the queue. One refresh runs, one retry probes, and then the rest go on.',
    concurrency: 4,
    rate: 0,
    start(simulation) {
      simulation.on(every(250), () => simulation.request());
      simulation.on(timer(1500), () => simulation.expireToken());
    },
  },
  {
    name: 'Serial queues share a pool',
    story:
      'Queues a, b and c each keep their own order. Together they stay within the slots of their target.',
    concurrency: 2,
    rate: 0,
    start(simulation) {
      const queues = ['a', 'b', 'c'].map((label) => new SerialQueue({ label, target: simulation.api }));
      simulation.on(every(1000), (index) => {
        for (const queue of queues) simulation.request(`${queue.label}${index + 1}`, queue);
      });
    },
  },
];
