import type { Scenario, Stage } from '../simulation.js';

export const about: Scenario = {
  name: 'Keys',
  story:
    'Ten callers a second ask for the same profile, and share one task at a time. Each search replaces the one before, so only the last of a burst of keystrokes gets its answer.',
  concurrency: 3,
  rate: 0,
};

export function start({ api, server, retry, after, every }: Stage): void {
  every(100, () => api.dispatch(server.answer, { label: 'profile', key: 'profile', retry }));

  const search = (label: string) =>
    api.dispatch(server.answer, { label, key: 'search', onDuplicate: 'replace', retry });
  every(2500, () => {
    for (const [index, term] of ['r', 'rx', 'rxjs'].entries()) after(300 * index, () => search(term));
  });
}
