import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'The token expires',
  story: 'A failure holds the queue. One refresh runs, one retry probes, and then the rest go on.',
  concurrency: 4,
  rate: 0,
};

export function start({ api, server, retry, after, every }: Stage): void {
  every(250, (count) => api.dispatch(server.answer, { label: `${count}`, retry }));
  after(1500, server.expireToken);
}
