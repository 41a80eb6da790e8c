// Refresh a token for any client that gives Observables. For `fetch` and Angular, see docs/http.md.
import { defer, lastValueFrom, tap, type Observable } from 'rxjs';
import { ConcurrentQueue } from 'rx-dispatch';
import { retryWithSuspend } from 'rx-dispatch/operators';
import { getText, hasStatus } from './support/http.js';
import { startTokenServer } from './support/token-server.js';

const server = await startTokenServer();
const requests = new ConcurrentQueue({ label: 'requests' });
let token = 'expired';

/** Every request goes through here, the refresh too. */
function send(path: string): Observable<string> {
  // `defer`, so that each attempt reads the token anew.
  return defer(() => getText(server.url + path, { headers: { Authorization: `Bearer ${token}` } })).pipe(
    retryWithSuspend(requests, {
      when: (error) => hasStatus(error, 401),
      recover: () => send('/refresh').pipe(tap((fresh) => (token = fresh))),
    }),
  );
}

// The demonstration.
async function sendFive(title: string): Promise<void> {
  Object.assign(server.state, { refreshes: 0, unauthorized: 0 });
  const results = await Promise.allSettled([1, 2, 3, 4, 5].map((id) => lastValueFrom(send(`/items/${id}`))));
  const succeeded = results.filter(({ status }) => status === 'fulfilled').length;
  const { unauthorized, refreshes } = server.state;
  console.log(`${title}: ${succeeded} of 5 succeeded; 401s: ${unauthorized}; refreshes: ${refreshes}`);
}

await sendFive('token expired');
server.expire();
server.state.refusesRefresh = true;
await sendFive('refresh refused');
server.state.refusesRefresh = false;
await sendFive('signed in again');
await server.close();
