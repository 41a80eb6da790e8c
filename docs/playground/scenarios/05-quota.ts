import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'A quota',
  story: 'Slots are free, yet tasks wait: no second may hold more starts than the rate limit allows.',
  concurrency: 6,
  rate: 4,
};

export function start({ api, server, retry, every }: Stage): void {
  every(3000, () => {
    for (let count = 1; count <= 10; count++) api.dispatch(server.answer, { label: `${count}`, retry });
  });
}
