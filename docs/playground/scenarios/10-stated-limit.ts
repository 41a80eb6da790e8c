import { noop } from 'rxjs';
import { queuedFetch } from 'rx-dispatch/http';
import { meteredServer } from '../metered-server.js';
import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'The server states its limit',
  story:
    'The server takes eight requests in three seconds, and says so in its headers. The queue has no quota of its own, learns this one, and is never refused.',
  concurrency: 4,
  rate: 0,
};

export function start({ api }: Stage): void {
  let count = 0;
  const apiFetch = queuedFetch(api, { fetch: meteredServer(8, 3000), task: () => ({ label: `${++count}` }) });
  // A request is rejected only when the scenario is stopped.
  for (let sent = 0; sent < 40; sent++) apiFetch('https://api.example.com/').catch(noop);
}
