import { firstValueFrom, timer } from 'rxjs';

/** A `fetch` whose server takes `limit` requests in each window of `per` milliseconds, and says so in its headers. */
export function meteredServer(limit: number, per: number): () => Promise<Response> {
  let remaining = limit;
  let resetAt = 0;
  return async () => {
    if (Date.now() >= resetAt) {
      remaining = limit;
      resetAt = Date.now() + per;
    }
    const status = remaining > 0 ? 200 : 429;
    remaining = Math.max(0, remaining - 1);
    const reset = Math.ceil((resetAt - Date.now()) / 1000);
    const headers = { RateLimit: `limit=${limit}, remaining=${remaining}, reset=${reset}` };
    await firstValueFrom(timer(300 + Math.random() * 200));
    return new Response(null, { status, headers });
  };
}
