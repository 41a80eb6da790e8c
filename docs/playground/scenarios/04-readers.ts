import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'Readers and a writer',
  story: 'Reads overlap. A write is a barrier: it waits for the older reads, and runs alone.',
  concurrency: 4,
  rate: 0,
};

export function start({ api, server, retry, every }: Stage): void {
  every(250, (count) => {
    if (count % 12 === 8) api.barrier.dispatch(server.answer, { label: 'write', retry });
    else api.dispatch(server.answer, { label: 'read', retry });
  });
}
