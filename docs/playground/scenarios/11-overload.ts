import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'The server is overloaded',
  story:
    'The server takes three calls at once, and does not say so. The pace finds that out, and tries a fourth now and then. After ten seconds the server takes six.',
  concurrency: 8,
  rate: 0,
  hasPace: true,
};

export function start({ api, server, after }: Stage): void {
  const patient = api.with({ retry: { count: Infinity, delay: 100 } });
  server.capacity = 3;
  for (let count = 1; count <= 150; count++) patient.dispatch(server.call, { label: `${count}` });
  after(10_000, () => (server.capacity = 6));
}
