import { QoS } from 'rx-dispatch';
import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'Priorities',
  story:
    'Background tasks fill the queue, yet each urgent one takes the next free slot. The urgent "report" is after "data", the last background task, and so lifts that task too.',
  concurrency: 2,
  rate: 0,
};

export function start({ api, server, retry, after, every }: Stage): void {
  const background = api.with({ priority: QoS.background, retry });
  const urgent = api.with({ priority: QoS.userInitiated, retry });

  for (let count = 0; count < 30; count++) background.dispatch(server.answer, { label: 'sync' });
  const data = background.dispatch(server.answer, { label: 'data' });

  every(2000, () => urgent.dispatch(server.answer, { label: 'click' }));
  after(3000, () => urgent.dispatch(server.answer, { label: 'report', after: [data] }));
}
