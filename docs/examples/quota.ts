// 1,000 API calls under a quota of 50 a minute. The argument is a minute's length in milliseconds.
import { count, lastValueFrom, range } from 'rxjs';
import { ConcurrentQueue, type RetryOptions } from 'rx-dispatch';
import { dispatchMap } from 'rx-dispatch/operators';
import { getText, hasStatus, type HttpError } from './support/http.js';
import { startQuotaServer } from './support/quota-server.js';

const MINUTE = Number(process.argv[2] ?? 200);
if (!(MINUTE > 0 && MINUTE < Infinity))
  throw new RangeError(`Expected milliseconds, not "${process.argv[2]}".`);
const server = await startQuotaServer(MINUTE);

// The queue counts starts, and the server arrivals. Two requests may be on their way when a window of the
// server's begins, so 48 starts keep it within 50 however slow the network is.
const api = new ConcurrentQueue({ label: 'api', concurrency: 2, rateLimit: { limit: 48, per: MINUTE } });
const retry: RetryOptions = {
  when: (error) => hasStatus(error, 429, 503),
  delay: (error: HttpError) => error.retryAfter,
  suspend: true, // Retry-After is meant for everyone.
};
const results$ = range(1, 1000).pipe(
  dispatchMap(api, (id, _, { signal }) => getText(`${server.url}/items/${id}`, { signal }), { retry }),
);

console.log(`results: ${await lastValueFrom(results$.pipe(count()))}`);
console.log(server.report());
await server.close();
