import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'Downloads',
  story: 'Requests come a little faster than three slots can take them. Add a slot, and the backlog drains.',
  concurrency: 3,
  rate: 0,
};

export function start({ api, server, retry, every }: Stage): void {
  every(200, (count) => api.dispatch(server.answer, { label: `${count}`, retry }));
}
