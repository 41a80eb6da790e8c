import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';

// Not localStorage: another tab's write may reach it later than the lock does.
const store = await caches.open('session');
const storedToken = async () => (await (await store.match('/token'))?.text()) ?? '';
let token = await storedToken();

export const apiFetch = queuedFetch(new ConcurrentQueue({ concurrency: 6 }), {
  origins: ['self'],
  authorize: (request) => request.headers.set('Authorization', `Bearer ${token}`),
  refresh: (fetch) =>
    navigator.locks.request('refresh', async () => {
      // If it is not the one that was refused, another tab has refreshed it.
      if ((await storedToken()) === token) {
        const response = await fetch('/refresh', { method: 'POST' });
        if (!response.ok) throw new Error(`The refresh got HTTP ${response.status}.`);
        await store.put('/token', new Response(await response.text()));
      }
      token = await storedToken();
    }),
  task: { timeout: 30_000 }, // The refresh takes it too, so no tab keeps the lock for ever.
});
