// 1,000 API calls under a quota of 50 a minute. The argument is a minute's length in milliseconds.
import { count, lastValueFrom, range } from 'rxjs';
import { ConcurrentQueue, Quota, type RetryOptions } from 'rx-dispatch';
import { dispatchMap } from 'rx-dispatch/operators';
import { getText, hasStatus, type HttpError } from './support/http.js';
import { startQuotaServer } from './support/quota-server.js';

const MINUTE = Number(process.argv[2] ?? 200);
if (!(MINUTE > 0 && MINUTE < Infinity))
  throw new RangeError(`Expected milliseconds, not "${process.argv[2]}".`);
const server = await startQuotaServer(MINUTE);

// The server counts arrivals. Counting from each call's end keeps it within 50, however slow the network is.
const quota = new Quota({ limit: 50, per: MINUTE, countFrom: 'end' });
const api = new ConcurrentQueue({ label: 'api', concurrency: 2, quotas: [quota] });
const retry: RetryOptions = {
  when: (error) => hasStatus(error, 429, 503),
  delay: (error: HttpError) => error.retryAfter,
  binding: true, // Retry-After is meant for everyone.
};
const results$ = range(1, 1000).pipe(
  dispatchMap(api, (id, _, { signal }) => getText(`${server.url}/items/${id}`, { signal }), { retry }),
);

console.log(`results: ${await lastValueFrom(results$.pipe(count()))}`);
console.log(server.report());
await server.close();
