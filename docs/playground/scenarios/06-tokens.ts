import { tap } from 'rxjs';
import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'Prompts that cost tokens',
  story:
    'A bucket of 1,000 tokens gains 300 a second. A long prompt waits until its estimate of 900 fits, and no short one passes it. Its answer takes 600, and the rest comes back at once.',
  concurrency: 4,
  rate: 0,
  quota: { unit: 'tokens', limit: 300, per: 1000, refill: 'continuous', burst: 1000 },
};

export function start({ api, server, retry, every }: Stage): void {
  const prompt = (label: string, estimate: number, used: number) =>
    api.dispatch(({ setCost }) => server.answer().pipe(tap(() => setCost({ tokens: used }))), {
      label,
      cost: { tokens: estimate },
      retry,
    });

  every(5000, () => {
    for (let index = 0; index < 6; index++) {
      if (index === 3) prompt('long', 900, 600);
      else prompt('short', 200, 200);
    }
  });
}
