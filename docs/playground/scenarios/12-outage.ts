import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'The server is down',
  story:
    'The server is down for five seconds. Three waves of failures open the breaker. Tasks take turns at probing, and the rest wait until one gets through.',
  concurrency: 4,
  rate: 0,
  breaker: { after: 3, patience: 60_000 },
};

export function start({ api, server, after, every }: Stage): void {
  const patient = api.with({ retry: { count: Infinity, delay: 100 } });
  every(250, (count) => patient.dispatch(server.call, { label: `${count}` }));
  after(1000, () => (server.capacity = 0));
  after(6000, () => (server.capacity = Infinity));
}
