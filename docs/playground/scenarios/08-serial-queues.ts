import { SerialQueue } from 'rx-dispatch';
import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'Serial queues share a pool',
  story: 'Queues a, b and c each keep their own order. Together they stay within the slots of their target.',
  concurrency: 2,
  rate: 0,
};

export function start({ api, server, retry, every }: Stage): void {
  const queues = ['a', 'b', 'c'].map((label) => new SerialQueue({ label, target: api }));
  every(1000, (count) => {
    for (const queue of queues) queue.dispatch(server.answer, { label: `${queue.label}${count}`, retry });
  });
}
