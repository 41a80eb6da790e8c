import { ConcurrentQueue } from 'rx-dispatch';
import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'Tenants with shares',
  story:
    'The queue is fair. Tenant "bulk" submits 40 tasks first, yet "pro" gets three turns for each of its one, and "free" does not wait behind either backlog.',
  concurrency: 4,
  rate: 0,
  fair: true,
};

export function start({ api, server, retry, after, every }: Stage): void {
  const bulk = new ConcurrentQueue({ label: 'bulk', target: api });
  const pro = new ConcurrentQueue({ label: 'pro', target: api, share: 3 });
  const free = new ConcurrentQueue({ label: 'free', target: api });
  function submit(tenant: ConcurrentQueue, tasks: number) {
    for (let count = 0; count < tasks; count++)
      tenant.dispatch(server.answer, { label: tenant.label, retry });
  }

  submit(bulk, 40);
  after(1000, () => submit(pro, 30));
  every(2500, () => submit(free, 1));
}
