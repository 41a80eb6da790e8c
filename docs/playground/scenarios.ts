import { take, timer } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { meteredServer } from './metered-server.js';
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
    name: 'Prompts that cost tokens',
    story:
      'A bucket of 1,000 tokens gains 300 a second. A long prompt waits until its estimate of 900 fits, and no short one passes it. Its answer takes 600, and the rest comes back at once.',
    concurrency: 4,
    rate: 0,
    quota: { unit: 'tokens', limit: 300, per: 1000, refill: 'continuous', burst: 1000 },
    start: (simulation) =>
      simulation.on(every(5000), () => {
        for (let index = 0; index < 6; index++) {
          if (index === 3) simulation.prompt('long', 900, 600);
          else simulation.prompt('short', 200, 200);
        }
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
  {
    name: 'Tenants with shares',
    story:
      'The queue is fair. Tenant "bulk" submits 40 tasks first, yet "pro" gets three turns for each of its one, and "free" does not wait behind either backlog.',
    concurrency: 4,
    rate: 0,
    fair: true,
    start(simulation) {
      const tenant = (label: string, share: number) =>
        new ConcurrentQueue({ label, share, target: simulation.api });
      const submit = (queue: ConcurrentQueue, tasks: number) => {
        for (let count = 0; count < tasks; count++) simulation.request(queue.label, queue);
      };
      const bulk = tenant('bulk', 1);
      const pro = tenant('pro', 3);
      const free = tenant('free', 1);
      submit(bulk, 40);
      simulation.on(timer(1000), () => submit(pro, 30));
      simulation.on(every(2500), () => submit(free, 1));
    },
  },
  {
    name: 'The server states its limit',
    story:
      'The server takes eight requests in three seconds, and says so in its headers. The queue has no quota of its own, learns this one, and is never refused.',
    concurrency: 4,
    rate: 0,
    start: (simulation) => simulation.fetchFrom(meteredServer(8, 3000), 40),
  },
  {
    name: 'The server is overloaded',
    story:
      'The server takes three calls at once, and does not say so. The pace finds that out, and tries a fourth now and then. After ten seconds the server takes six.',
    concurrency: 8,
    rate: 0,
    hasPace: true,
    start(simulation) {
      simulation.capacity = 3;
      for (let count = 0; count < 150; count++) simulation.call();
      simulation.on(timer(10_000), () => (simulation.capacity = 6));
    },
  },
  {
    name: 'The server is down',
    story:
      'The server is down for five seconds. Three waves of failures open the breaker. Tasks take turns at probing, and the rest wait until one gets through.',
    concurrency: 4,
    rate: 0,
    breaker: { after: 3, patience: 60_000 },
    start(simulation) {
      simulation.on(every(250), () => simulation.call());
      simulation.on(timer(1000), () => (simulation.capacity = 0));
      simulation.on(timer(6000), () => (simulation.capacity = Infinity));
    },
  },
];
